import { join } from 'node:path';
import { expect, test } from 'vitest';
import { adminOf, appAt, createApp, ok } from '../support/api.js';
import { startKurrent } from '../support/kurrent.js';
import { sql } from '../support/sql.js';
import { runCli, startVarve, temporaryFolder, type Varve } from '../support/varve-process.js';

const fields = [
  { name: 'id', type: 'integer' },
  { name: 'text', type: 'string' },
  { name: 'phone', type: 'string', 'x-personal': true },
];

test('a backup moves an installation to KurrentDB and back, and no other log is taken for its own', async () => {
  const first = await startVarve();
  const app = await createApp(await adminOf(first), { notes: { fields, primaryKey: ['id'] } });
  await ok(app.rows('notes').post('', Array(3).fill({ text: '€'.repeat(300_000), phone: '555-0100' })));
  const stateOf = async (varve: Varve) => {
    const admin = await adminOf(varve);
    const { valid, position, hash } = (await ok(admin.post('/api/audit/verify/'))).data;
    expect(valid).toBe(true);
    return [position, hash, (await ok(appAt(admin, app.slug).rows('notes').get('', { fields: 'id,phone' }))).data];
  };
  const move = async (from: Varve, fromUrl?: string, toUrl?: string) => {
    const file = join(temporaryFolder(), 'backup');
    const source = { VARVE_DATA_DIR: from.dataDir, VARVE_MASTER_KEY: first.masterKey, VARVE_KURRENTDB_URL: fromUrl };
    const env = { ...source, VARVE_DATA_DIR: temporaryFolder(), VARVE_KURRENTDB_URL: toUrl };
    expect(await runCli(['backup', file], source)).toMatchObject({ code: 0 });
    expect(await runCli(['restore', file], env)).toMatchObject({ code: 0 });
    const to = await startVarve({ dataDir: env.VARVE_DATA_DIR, env });
    expect(await stateOf(to)).toEqual(await stateOf(from));
    await from.stop();
    return to;
  };

  const { url } = await startKurrent();
  const second = await move(first, undefined, url);
  await ok(
    appAt(await adminOf(second), app.slug)
      .rows('notes')
      .post('', { phone: '555-0101' }),
  );
  expect(await sql(second.postgresUrl, 'SELECT FROM varve_log.commits')).toEqual([]);
  await move(second, url, undefined);

  const start = (dataDir: string, VARVE_KURRENTDB_URL?: string) =>
    startVarve({ dataDir, env: { VARVE_MASTER_KEY: first.masterKey, VARVE_KURRENTDB_URL } });
  const empty = await startKurrent();
  await expect(start(first.dataDir, empty.url)).rejects.toThrow('event log is in PostgreSQL');
  await expect(start(second.dataDir)).rejects.toThrow('event log is in KurrentDB');
  await expect(start(second.dataDir, empty.url)).rejects.toThrow('is empty');
  await expect(start(temporaryFolder(), url)).rejects.toThrow('another installation');
}, 300_000);
