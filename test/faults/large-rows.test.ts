import { expect, test } from 'vitest';
import { adminOf, appAt, createApp, ok } from '../support/api.js';
import { sql } from '../support/sql.js';
import { startVarve } from '../support/varve-process.js';

// A list of one-digit numbers is six times as large in `jsonb` as in a request, and one `jsonb` value holds 256 MB.
test('a commit that is larger than a jsonb value is saved and projected', { tags: 'large' }, async () => {
  const admin = await adminOf(await startVarve({ env: { VARVE_PROJECTION_WAIT_MS: '120000' } }));
  const fields = [
    { name: 'id', type: 'integer' },
    { name: 'mark', type: 'integer' },
    { name: 'digits', type: 'array' },
  ];
  const rows = (await createApp(admin, { things: { fields, primaryKey: ['id'] } }, 'jsonb')).rows('things');
  const digits = Array(520_000).fill(0);
  const marked = Array.from({ length: 45 }, (_, index) => ({ id: index + 1, mark: 1 }));
  for (const { id } of marked) await ok(rows.post('', { id, digits }));

  await ok(rows.patch('', marked));
  await ok(rows.post('', { id: 46, mark: 2 }));
  expect((await ok(rows.get('', { fields: 'id,mark' }))).data).toEqual([...marked, { id: 46, mark: 2 }]);
});

async function expectDeletesToReplay(count: number) {
  const env = { VARVE_PROJECTION_WAIT_MS: '120000', NODE_OPTIONS: '--max-old-space-size=250' };
  const varve = await startVarve({ env });
  const fields = [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
  ];
  const app = await createApp(await adminOf(varve), { things: { fields, primaryKey: ['id'] } });
  const [text, ids] = ['x'.repeat(900_000), Array.from({ length: count }, (_, index) => index + 1)];
  for (const id of ids) await ok(app.rows('things').post('', { id, text }));
  for (const id of ids) await ok(app.rows('things').delete(`${id}/`));

  await sql(varve.postgresUrl, 'DROP SCHEMA varve_write CASCADE');
  await varve.stop();
  const rows = appAt(await adminOf(await startVarve({ dataDir: varve.dataDir, env })), app.slug).rows('things');
  for (const id of [1, count / 2, count]) expect((await ok(rows.post(`${id}/restore/`))).data).toEqual({ id, text });
  expect((await ok(rows.post('', {}))).data.id).toBe(count + 1);
}

test('the write model replays deletes of more rows than it loads at once', () => expectDeletesToReplay(24));

test('the write model replays deletes of more rows than the memory holds', { tags: 'large' }, () =>
  expectDeletesToReplay(300),
);
