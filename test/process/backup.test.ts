import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { FileStore } from '../../platform/files/file-store.js';
import { createSite, PASSWORD } from '../support/access.js';
import { adminOf, appAt, createApp, logIn, ok, type Api, type TestApp } from '../support/api.js';
import { sql } from '../support/sql.js';
import { runCli, startVarve, temporaryFolder, type Varve } from '../support/varve-process.js';

let varve: Varve;
let admin: Api;
let app: TestApp;
let siteApp: TestApp;
let file: string;
let acknowledgedBefore: number;

const notes = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string', 'x-personal': true },
  ],
  primaryKey: ['id'],
};
const CONTENTS = [randomBytes(300_000), Buffer.alloc(0)];
const sha256 = (bytes: Buffer | string) => createHash('sha256').update(bytes).digest('hex');

function target(masterKey = varve.masterKey) {
  const env = { VARVE_DATA_DIR: temporaryFolder(), VARVE_MASTER_KEY: masterKey };
  return {
    env,
    restore: (...args: string[]) => runCli(['restore', ...args], env),
    start: () => startVarve({ dataDir: env.VARVE_DATA_DIR, env }),
  };
}

beforeAll(async () => {
  varve = await startVarve();
  admin = await adminOf(varve);
  app = await createApp(admin, { notes });
  siteApp = await createApp((await createSite(admin, 'acme')).admin, { notes }, 'jsonb');
  for (const text of ['one \u2028 \n é', 'two', 'three']) await ok(siteApp.rows('notes').post('', { text }));
  const files = await FileStore.open({ VARVE_DATA_DIR: varve.dataDir });
  for (const content of CONTENTS) await files.put('acme', [content]);

  file = join(temporaryFolder(), 'all.backup');
  acknowledgedBefore = (await ok(app.rows('notes').post('', [{ text: 'a' }, { text: 'b' }]))).data.length;
  const state = { backingUp: true };
  const writing = (async () => {
    while (state.backingUp) await ok(app.rows('notes').post('', [{ text: 'a' }, { text: 'b' }]));
  })();
  expect(await runCli(['backup', file], { VARVE_DATA_DIR: varve.dataDir })).toMatchObject({ code: 0 });
  state.backingUp = false;
  await writing;
});

test('a backup made under load restores whole commits, keys and files of every tenant', async () => {
  const { env, restore, start } = target();
  expect(await restore(file)).toMatchObject({ code: 0, stdout: expect.stringContaining("Restored 'acme'") });
  expect(await restore(file)).toMatchObject({ code: 1, stderr: expect.stringContaining('empty target') });
  const again = await start();
  const operator = await adminOf(again);

  const rows = (await appAt(operator, app.slug).rows('notes').get()).data;
  expect([rows.length >= acknowledgedBefore, rows.length % 2]).toEqual([true, 0]);
  expect(rows).toEqual((await app.rows('notes').get('', { page_size: rows.length })).data);
  expect((await operator.post('/api/audit/verify/')).data.valid).toBe(true);
  const site = appAt(await logIn(`${again.url}/sites/acme`, 'admin', PASSWORD), siteApp.slug);
  expect(await site.commits()).toEqual(await siteApp.commits());
  expect((await site.rows('notes').post('', {})).data.id).toBe(4);
  const files = await FileStore.open(env);
  for (const content of CONTENTS)
    expect(Buffer.concat(await (await files.read('acme', sha256(content))).toArray()).equals(content)).toBe(true);
});

test('one site is restored up to a position or a time, and a restore that was cut short goes on', async () => {
  const [, , first, second] = await siteApp.commits();
  const { restore, start } = target();
  expect((await restore(file, '--site', 'acme', '--until', String(first.position))).code).toBe(0);
  let again = await start();
  const texts = async () =>
    (
      await appAt(await logIn(`${again.url}/sites/acme`, 'admin', PASSWORD), siteApp.slug)
        .rows('notes')
        .get()
    ).data.map(({ text }) => text);
  expect(await texts()).toEqual(['one \u2028 \n é']);

  await sql(again.postgresUrl, 'CREATE SCHEMA varve_restoring');
  await again.stop();
  await expect(start()).rejects.toThrow('cut short');
  expect((await restore(file, '--site', 'acme', '--until', second.time)).code).toBe(0);
  again = await start();
  expect(await texts()).toEqual(['one \u2028 \n é', 'two']);
});

/** With `resealed`, the last line's checksum is made to fit the change. */
function edited(edit: (text: string) => string, resealed = false) {
  const text = edit(gunzipSync(readFileSync(file)).toString());
  const lines = text.replace(/end \w+\n$/, '');
  return gzipSync(resealed ? `${lines}end ${sha256(lines)}\n` : text);
}

test('a damaged backup, a wrong key or a bad option is refused with its cause, and nothing is written', async () => {
  const whole = readFileSync(file);
  const damaged = {
    'cannot be unpacked': whole.subarray(0, whole.length - 100),
    'cut short': edited((text) => text.replace(/end \w+\n$/, '')),
    checksum: edited((text) => text.replace('"wrapped":"', '"wrapped":"A')),
    'Commit 2 was altered': edited((text) => text.replace('"AppCreated"', '"AppUpdated"'), true),
    'was removed': edited((text) => text.replace(/^commit 3 .*\n/m, ''), true),
    'the file': edited((text) => text.replace(/^bytes .*\n/m, ''), true),
    'newer Varve': edited((text) => text.replace('"version":1', '"version":2'), true),
    'not a Varve backup': gzipSync('hello\n'),
  };
  const { env, restore } = target();
  const refusals = Object.entries(damaged).map(([cause, bytes]) => {
    const path = join(temporaryFolder(), 'damaged');
    writeFileSync(path, bytes);
    return [cause, [path]] as const;
  });
  for (const [cause, args] of [
    ...refusals,
    ['in the future', [file, '--site', 'acme', '--until', '999']],
    ['needs --site', [file, '--until', '3']],
    ["no site 'absent'", [file, '--site', 'absent']],
  ] as const) {
    expect(await restore(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(
    (await runCli(['restore', file], { ...env, VARVE_MASTER_KEY: Buffer.alloc(32).toString('base64') })).stderr,
  ).toContain('master key');
  expect((await runCli(['restore', file], { ...env, VARVE_MASTER_KEY: undefined })).stderr).toContain(
    'VARVE_MASTER_KEY',
  );
  expect(readdirSync(env.VARVE_DATA_DIR)).toEqual([]);
});

test('a stopped installation is backed up too, and only under its own key', async () => {
  await varve.stop();
  const path = join(temporaryFolder(), 'acme.backup');
  const backup = (env = {}) => runCli(['backup', path, '--site', 'acme'], { VARVE_DATA_DIR: varve.dataDir, ...env });
  expect((await backup({ VARVE_MASTER_KEY: Buffer.alloc(32).toString('base64') })).stderr).toContain(
    'VARVE_MASTER_KEY',
  );
  expect((await backup()).code).toBe(0);
  const text = gunzipSync(readFileSync(path)).toString();
  expect(text.match(/^tenant .*/gm)).toEqual([expect.stringContaining('"acme"')]);
  expect(text).not.toContain('three');
});
