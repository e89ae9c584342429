import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readRecords } from '../../cli/backup/format.js';
import { EVENT_TYPES } from '../../contracts/events/registry.js';
import { parseJson } from '../../contracts/json/json.js';
import { parseEnvelope } from '../../event-log/commit-codec.js';
import { createSite, PASSWORD } from '../support/access.js';
import { adminOf, appAt, logIn, ok, type Loose } from '../support/api.js';
import { bucketIn } from '../support/buckets.js';
import { importPackage } from '../support/packages.js';
import { ROOT, runCli, startVarve, temporaryFolder } from '../support/varve-process.js';

const FIXTURES = join(ROOT, 'test/fixtures');
const recorded = readdirSync(FIXTURES, { withFileTypes: true }).flatMap((entry) =>
  entry.isDirectory() ? [entry.name] : [],
);

test('every version of every type of event is in a recorded backup', async () => {
  const found = new Set<string>();
  for (const name of recorded) {
    for await (const { tag, content } of readRecords(join(FIXTURES, name, 'library.backup'))) {
      if (tag === 'commit') for (const { type, v } of parseEnvelope(content).events) found.add(`${type} v${v}`);
    }
  }
  const wanted = EVENT_TYPES.flatMap(({ type, version }) =>
    Array.from({ length: version }, (_, index) => `${type} v${index + 1}`),
  );
  expect(wanted.filter((event) => !found.has(event))).toEqual([]);
});

test.each(recorded)('the backup and the app package of %s open whole', async (name) => {
  const { masterKey, adminPassword, readerHeaders, readerTotal, answers }: Loose = parseJson(
    readFileSync(join(FIXTURES, name, 'recorded.json'), 'utf8'),
  );
  const env = { VARVE_DATA_DIR: temporaryFolder(), VARVE_MASTER_KEY: masterKey };
  expect(await runCli(['restore', join(FIXTURES, name, 'library.backup')], env)).toMatchObject({ code: 0 });
  const { url } = await startVarve({ dataDir: env.VARVE_DATA_DIR, env });
  const admin = await adminOf({ url, adminPassword });
  const app = appAt(admin, 'library');

  for (const [path, answer] of Object.entries<object>(answers))
    expect((await ok(admin.get(path))).data, path).toMatchObject(answer);
  expect((await ok(app.rows('books').with(readerHeaders).get())).body.total).toBe(readerTotal);
  expect((await bucketIn(app, 'covers').download('kept.txt')).bytes.toString()).toBe('A cover');
  expect((await ok(admin.get('/api/audit/', { page_size: 1000 }))).text).not.toContain('Erased Street');
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true });
  expect((await admin.get('/api/users/admin/export/')).data).toMatchObject({
    files: [{ path: 'kept.txt' }],
    invocations: [{}, {}],
  });
  await Promise.all([logIn(url, 'reader', PASSWORD), logIn(`${url}/sites/branch`, 'admin', PASSWORD)]);
  expect((await app.rows('members').post('3/restore/')).body).toMatchObject({
    data: { address: 'Quay Side' },
    changed_count: 2,
  });

  const fresh = (await createSite(admin)).admin;
  await ok(importPackage(fresh, readFileSync(join(FIXTURES, name, 'library.zip')), { validate_checksum: 'true' }));
  expect(
    (await appAt(fresh, 'library').table('books').get('schema/')).data.fields.map((field) => field.name),
  ).toContain('lent');
});
