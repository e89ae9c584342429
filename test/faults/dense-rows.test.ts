// A list of one-digit numbers is six times as large in `jsonb` as in a request, and one `jsonb` value holds 256 MB.
import { expect, test } from 'vitest';
import { adminOf, createApp, ok } from '../support/api.js';
import { startVarve } from '../support/varve-process.js';

test('a commit that is larger than a jsonb value is saved and projected', { timeout: 10 * 60_000 }, async () => {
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
