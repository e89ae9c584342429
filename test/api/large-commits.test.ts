import { expect, test } from 'vitest';
import { createSite } from '../support/access.js';
import { createApp, ok } from '../support/api.js';
import { sharedAdmin } from './queries/fixture.js';

test('a commit that reaches PostgreSQL in several lists keeps each value with its row', async () => {
  const { admin } = await createSite(await sharedAdmin());
  const fields = [
    { name: 'id', type: 'integer' },
    { name: 'mark', type: 'integer' },
    { name: 'text', type: 'string' },
  ];
  const app = await createApp(admin, { things: { fields, primaryKey: ['id'] } }, 'jsonb');
  const rows = app.rows('things');
  const ids = Array.from({ length: 11 }, (_, index) => index + 1);
  const marks = async () => (await ok(rows.get('', { fields: 'id,mark' }))).data;

  const created = ids.map((id) => ({ id, text: 'x'.repeat(1_000_000) }));
  await ok(rows.post('', created));
  const marked = ids.map((id) => ({ id, mark: -id }));
  await ok(rows.patch('', marked));
  await expect.poll(marks).toEqual(marked);

  const retyped = fields.map((field) => (field.name === 'mark' ? { name: 'mark', type: 'string' } : field));
  await ok(app.table('things').patch('', { json_schema: { fields: retyped, primaryKey: ['id'] } }));
  await expect.poll(marks).toEqual(ids.map((id) => ({ id, mark: String(-id) })));
  expect((await ok(rows.patch('11/', {}))).data.mark).toBe('-11');
  expect((await ok(admin.post('/api/audit/verify/', {}))).data.valid).toBe(true);
});
