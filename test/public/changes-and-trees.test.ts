import { expect, test } from 'vitest';
import { ok, PROVIDERS } from '../support/api.js';
import { loadChinook } from './chinook.js';

test.each(PROVIDERS)(
  "Chinook's staff form a tree, and its totals outlast a change of name and type, on %s",
  async (provider) => {
    const app = await loadChinook(provider);

    const { body } = await ok(app.rows('employee').get('1/?format=tree'));
    const nested = ({ employee_id, children }) => [employee_id, ...children.map(nested)];
    expect([body.total, nested(body.data[0])]).toEqual([8, [1, [2, [3], [4], [5]], [6, [7], [8]]]]);

    const { json_schema } = (await ok(app.table('invoice').get())).data;
    const totals = async (name) =>
      (await ok(app.rows('invoice').get('', { fields: name }))).data.map((row) => row[name]);
    const before = await totals('total');
    const fields = json_schema.fields.map((field) =>
      field.name === 'total' ? { name: 'amount', type: 'string', 'x-rename-from': 'total' } : field,
    );
    await ok(app.table('invoice').patch('', { json_schema: { ...json_schema, fields } }));
    expect(before).toHaveLength(412);
    expect(await totals('amount')).toEqual(before.map(String));
    await app.rebuild();
    expect(await totals('amount')).toEqual(before.map(String));
  },
);
