import { expect, inject, test } from 'vitest';
import { sharedAdmin } from '../api/queries/fixture.js';
import { appAt, ok, PROVIDERS, uniqueName } from '../support/api.js';
import { CHINOOK } from '../support/public-data.js';
import { runCli } from '../support/varve-process.js';

test.each(PROVIDERS)(
  "Chinook's staff form a tree, and its totals outlast a change of name and type, on %s",
  async (provider) => {
    const app = appAt(await sharedAdmin(), uniqueName('chinook'));
    const args = ['import', CHINOOK, '--app', app.slug, '--provider', provider];
    expect(await runCli(args, { VARVE_DATA_DIR: inject('varve').dataDir })).toMatchObject({ code: 0 });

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
