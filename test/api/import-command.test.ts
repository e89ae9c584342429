import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import JSZip from 'jszip';
import { beforeAll, expect, inject, test } from 'vitest';
import { adminOf, appAt, createApp, ok, uniqueName, type Api } from '../support/api.js';
import { awkwardApp } from '../support/awkward-app.js';
import { countOf, folderWith, rowsOf } from '../support/files.js';
import { ROOT, runCli, temporaryFolder } from '../support/varve-process.js';

const LIBRARY = join(ROOT, 'examples/library');
const varve = (...args: string[]) => runCli(args, { VARVE_DATA_DIR: inject('varve').dataDir });

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

async function imported(path: string, ...flags: string[]) {
  const app = appAt(admin, uniqueName('cli'));
  return { app, ...(await varve('import', path, '--app', app.slug, ...flags)) };
}

test('the example loads, from its folder and from a zip of that folder', async () => {
  const zip = new JSZip();
  for (const name of readdirSync(LIBRARY)) zip.file(`library/${name}`, readFileSync(join(LIBRARY, name)));
  const zipped = join(folderWith({ 'library.zip': await zip.generateAsync({ type: 'uint8array' }) }), 'library.zip');
  const [plain, fromZip] = [await imported(LIBRARY), await imported(zipped, '--provider', 'jsonb')];
  expect(plain).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('Imported 38 rows') });
  expect((await plain.app.rows('books').get('4/')).data).toEqual({
    ...{ id: 4, title: 'Frankenstein; or, The Modern Prometheus', author_id: 2, shelf_id: 5 },
    ...{ published: 1818, price: 14, on_loan: true, acquired: '2021-10-29' },
  });
  expect(await rowsOf(fromZip.app, 'books')).toEqual(await rowsOf(plain.app, 'books'));
  expect((await fromZip.app.table('books').get()).data.provider_type).toBe('jsonb');
});

test('a YAML descriptor with inline rows, several paths, a dialect and tables that refer to each other', async () => {
  const { app, ...run } = await imported(
    folderWith({
      'datapackage.yaml': `
resources:
  - name: teams
    data: [{ id: 1, head: 3, budget: 987654321987654.54321 }]
    schema:
      fields: [{ name: id, type: integer }, { name: head, type: integer, constraints: { required: true } }, { name: budget, type: number }]
      primaryKey: id
      foreignKeys: [{ fields: head, reference: { resource: staff, fields: id } }]
  - name: staff
    path: [parts/1.csv, parts/2.csv, parts/3.csv]
    encoding: latin1
    dialect: { delimiter: ':', quoteChar: "'", commentChar: '#', nullSequence: none }
    schema: staff.json
  - { name: notes, path: README.md }`,
      'staff.json': {
        fields: [
          { name: 'id', type: 'integer' },
          { name: 'team', type: 'integer', constraints: { required: true } },
          { name: 'name' },
        ],
        primaryKey: 'id',
        foreignKeys: [{ fields: 'team', reference: { resource: 'teams', fields: 'id' } }],
      },
      'parts/1.csv': Buffer.from("id:team:name\n# nobody\n1:1:'Zoë: A'", 'latin1'),
      'parts/2.csv': 'id:team:name\n2:1:none\n',
      'parts/3.csv': '3:1:C\n',
    }),
  );
  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("'notes' is not a table") });
  expect((await rowsOf(app, 'staff')).map(({ name }) => name)).toEqual(['Zoë: A', null, 'C']);
  expect((await app.rows('teams').get('1/')).text).toContain('"budget":987654321987654.54321');
});

test('a lone file makes its table, once a flag has settled what it leaves open', async () => {
  const file = join(
    folderWith({ 'Sales 2026.csv': 'Sales\n\nid;zip;land;day;sum\n1;0171;NA;03/04/2026;1.234,50\n' }),
    'Sales 2026.csv',
  );
  const app = await createApp(admin);
  expect(await varve('import', file, '--app', app.slug)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /Sales 2026.csv, line 4, column 'day': '03\/04\/2026' is ambiguous.* --date-order dmy/,
    ),
  });
  expect((await app.table('Sales_2026').get()).status).toBe(404);
  expect(await varve('import', file, '--app', app.slug, '--date-order', 'dmy')).toMatchObject({ code: 0 });
  expect(await rowsOf(app, 'Sales_2026')).toEqual([{ id: 1, zip: '0171', land: 'NA', day: '2026-04-03', sum: 1234.5 }]);
});

test('a package with a bad row leaves no app behind', async () => {
  const files = Object.fromEntries(
    readdirSync(LIBRARY).map((name) => [name, readFileSync(join(LIBRARY, name), 'utf8')]),
  );
  const { app, ...run } = await imported(
    folderWith({ ...files, 'books.csv': files['books.csv']!.replace('Emma,1', 'Emma,77') }),
  );
  expect(run).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("books.csv, line 3, column 'author_id': '77' refers to a row of 'authors'"),
  });
  expect((await app.api.get()).status).toBe(404);
});

test('a descriptor is read in the encoding that is named, unless it is UTF-8, and with any line end', async () => {
  const yaml = 'resources:\r- name: t\r  path: t.csv\r  schema:\r    fields:\r    - name: café\r';
  for (const encoding of ['latin1', 'utf8'] as const) {
    const files = { 'datapackage.yaml': Buffer.from(yaml, encoding), 't.csv': Buffer.from('café\né', 'latin1') };
    const { app, ...run } = await imported(folderWith(files), '--encoding', 'windows-1252');
    expect(run).toMatchObject({ code: 0, stderr: '' });
    expect(await rowsOf(app, 't')).toEqual([{ _id: 1, café: 'é' }]);
  }
});

test("a path cannot leave the package's folder", async () => {
  const folder = folderWith({ 'outside.csv': 'id\n1' });
  for (const path of ['../outside.csv', join(folder, 'outside.csv'), 'link.csv']) {
    const inner = folderWith({ 'datapackage.json': { resources: [{ name: 't', path }] } });
    symlinkSync(join(folder, 'outside.csv'), join(inner, 'link.csv'));
    expect(await imported(inner)).toMatchObject({
      code: 1,
      stderr: `varve: The path '${path}' leaves the package's folder.\n`,
    });
  }
});

test('an exported app imports again unchanged', async () => {
  const app = await awkwardApp(admin);
  const folder = temporaryFolder();
  expect(await varve('export', '--app', app.slug, folder)).toMatchObject({ code: 0, stderr: '' });
  expect(readdirSync(join(folder, 'data')).sort()).toEqual(['empty.csv', 'keyless.csv', 'loose.jsonl', 'values.csv']);
  const { app: copy, ...run } = await imported(folder);
  expect(run).toMatchObject({ code: 0, stderr: '' });
  const schemasOf = async ({ api }) => (await api.get('datatables/schemas/')).data.resources;
  expect(await schemasOf(copy)).toEqual(await schemasOf(app));
  for (const table of ['Values', 'keyless', 'loose', 'empty'])
    expect(await rowsOf(copy, table)).toEqual(await rowsOf(app, table));
  expect(await countOf(copy, 'Values')).toBe(4);
  expect(await varve('export', '--app', app.slug, folder)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not empty'),
  });
});

test('edges, references between datastores and a table that is not materialized are exported too', async () => {
  const staff = { fields: [{ name: 'id', type: 'integer' }], primaryKey: 'id', hierarchy: true };
  const app = await createApp(admin, { staff });
  await ok(
    app.api.post('datatables/create_schema/', { resources: [{ name: 'later', schema: { fields: [{ name: 'a' }] } }] }),
  );
  await ok(app.rows('staff').post('', [{ id: 1 }, { id: 2 }]));
  await ok(app.rows('staff_edges').post('', { from_id: 2, to_id: 1 }));
  await ok(app.api.post('datastores/', { name: 'notes' }));
  const { _id } = (await ok(app.api.post('datastores/notes/data/', { text: 'first' }))).data;
  await ok(app.api.post('datastores/notes/data/', { _refs: [{ _datastore: 'notes', _id }] }));

  const folder = temporaryFolder();
  expect(await varve('export', '--app', app.slug, folder)).toMatchObject({ code: 0, stderr: '' });
  const { app: copy, ...run } = await imported(folder);
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect((await ok(copy.api.get(`datastores/notes/data/${_id}/`))).data._refBy).toHaveLength(1);
  expect(await rowsOf(copy, 'staff_edges')).toEqual(await rowsOf(app, 'staff_edges'));
  expect((await copy.rows('staff_edges').post('', { from_id: 1, to_id: 2 })).status).toBe(409);
  expect(await rowsOf(copy, 'later')).toEqual([]);
});

test('commands reach a server by VARVE_URL and VARVE_TOKEN, and give the cause when they fail', async () => {
  const app = await createApp(admin, { things: { fields: [{ name: 'name' }] } });
  const remote = { VARVE_URL: inject('varve').url, VARVE_TOKEN: admin.headers.authorization!.replace('Bearer ', '') };
  const rebuild = (env, table = 'things') => runCli(['rebuild', '--app', app.slug, '--table', table], env);
  expect(await rebuild(remote)).toEqual({ code: 0, stdout: `Rebuilt ${app.slug}/things.\n`, stderr: '' });
  for (const [run, cause] of [
    [rebuild(remote, 'others'), "'others' not found"],
    [rebuild({ ...remote, VARVE_TOKEN: undefined }), 'VARVE_URL needs VARVE_TOKEN'],
    [rebuild({ VARVE_DATA_DIR: temporaryFolder() }), 'No Varve is running on'],
  ] as const) {
    expect(await run).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
});
