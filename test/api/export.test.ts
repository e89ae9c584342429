import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, positionOf, PROVIDERS, type Api } from '../support/api.js';
import { csv } from '../support/files.js';

const NOTES = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
    { name: 'sum', type: 'number' },
    { name: 'tags', type: 'array' },
  ],
  primaryKey: 'id',
};
const ROWS =
  '[{"id":1,"text":"=1+1","sum":-987654321987654.54321,"tags":["a"]},{"id":2,"text":"say \\"hi\\",\\nZoë","sum":null,"tags":null}]';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

describe.each(PROVIDERS)('on %s', (provider) => {
  async function notes() {
    const app = await createApp(admin, { notes: NOTES }, provider);
    return { app, exported: (query?) => app.table('notes').get('export/', query) };
  }

  test('CSV escapes formulas unless it is raw, and JSON Lines has the rows as they are', async () => {
    const { app, exported } = await notes();
    expect((await exported()).text).toBe('id,text,sum,tags\r\n');
    await ok(app.rows('notes').post('', ROWS));
    const reply = await exported();
    expect(reply.headers.get('content-type')).toBe('text/csv; charset=utf-8');
    expect(reply.text).toBe(
      `id,text,sum,tags\r\n1,'=1+1,-987654321987654.54321,"[""a""]"\r\n2,"say ""hi"",\nZoë",,\r\n`,
    );
    expect((await exported({ raw: true })).text).toBe(reply.text.replace("'=", '='));
    expect((await exported({ format: 'ndjson' })).text).toBe(`${ROWS.slice(1, -1).replace('},{', '}\n{')}\n`);
  });

  test('filters, order, fields and as_of apply, over several pages', async () => {
    const { app, exported } = await notes();
    const loaded = await ok(
      app.table('notes').post(
        'import/',
        csv('id,sum', 2100, (row) => `${row},${row % 2}`),
      ),
    );
    await ok(app.rows('notes').delete('2099/'));
    const odd = (count) => csv('id', count, (row) => String(2 * (count - row) + 1)).replaceAll('\n', '\r\n');
    const query = { sum__gt: 0, ordering: '-id', fields: 'id' };
    expect((await exported(query)).text).toBe(odd(1049));
    expect((await exported({ ...query, as_of: positionOf(loaded) })).text).toBe(odd(1050));
  });

  test('what an export cannot do is a 400', async () => {
    const { exported } = await notes();
    for (const query of [{ format: 'xml' }, { page_size: 5 }, { sum__gt: 'many' }]) {
      expect((await exported(query)).status).toBe(400);
    }
  });
});

test('an export has only the rows and fields that policies allow', async () => {
  const fields = NOTES.fields.map((field) => ({ ...field, 'x-restricted': field.name === 'text' }));
  const app = await createApp(admin, { notes: { ...NOTES, fields } }, 'jsonb');
  await ok(
    app.rows('notes').post('', [
      { id: 1, text: 'secret' },
      { id: 2, undeclared: 'hidden' },
    ]),
  );
  const notes = (await createUser(admin)).in(app).table('notes');
  expect((await notes.get('export/')).status).toBe(403);
  await savePolicy(app, tablePolicy('notes', [allow(['read'], 'R.attr.id == 1')]));
  expect((await notes.get('export/')).text).toBe('id,sum,tags\r\n1,,\r\n');
  expect((await notes.get('export/', { format: 'ndjson' })).text).toBe('{"id":1,"sum":null,"tags":null}\n');
  expect((await notes.get('export/', { as_of: 1 })).status).toBe(403);
});

test('undeclared fields get columns of their own', async () => {
  const app = await createApp(admin, { notes: NOTES }, 'jsonb');
  await ok(app.rows('notes').post('', [{ id: 1 }, { id: 2, '@mood': { is: 'good' } }]));
  expect((await app.table('notes').get('export/')).text).toBe(
    `id,text,sum,tags,'@mood\r\n1,,,,\r\n2,,,,"{""is"":""good""}"\r\n`,
  );
});
