// Small limits make a few hundred rows take many commits.
import { beforeAll, expect, test } from 'vitest';
import { adminOf, appAt, createApp, ok, type Api } from '../support/api.js';
import { countOf, csv, rowsOf } from '../support/files.js';
import { startVarve, type Varve } from '../support/varve-process.js';

const env = { VARVE_MAX_REQUEST_ROWS: '5', VARVE_MAX_COMMIT_EVENTS: '50', VARVE_MAX_IMPORT_BYTES: '50000' };
const linked = (target) => ({
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'next', type: 'integer' },
  ],
  primaryKey: 'id',
  foreignKeys: [{ fields: 'next', reference: { resource: target, fields: 'id' } }],
});

let server: Varve;
let admin: Api;
beforeAll(async () => {
  server = await startVarve({ env });
  admin = await adminOf(server);
});

async function untilUnderWay(app) {
  await expect.poll(async () => (await app.api.get('imports/')).data.length, { interval: 5 }).toBe(1);
}

test('rows may refer ahead, and in circles, across commits', async () => {
  const app = await createApp(admin, { nodes: linked(''), left: linked('right'), right: linked('left') });
  await ok(
    app.table('nodes').post(
      'import/',
      csv('id,next', 60, (id) => `${id},${id === 60 ? 41 : id + 1}`),
    ),
  );
  expect(await countOf(app, 'nodes')).toBe(60);

  const form = new FormData();
  form.append('left', new Blob([csv('id,next', 30, (id) => `${id},${31 - id}`)]));
  form.append('right', new Blob([csv('id,next', 30, (id) => `${id},${31 - id}`)]));
  expect((await ok(app.api.post('datatables/import/', form))).data.imported_count).toBe(60);
  expect((await app.api.get('imports/')).data).toEqual([]);
});

test('a circle that no commit can hold, and a file over the limit, are refused whole', async () => {
  const app = await createApp(admin, { nodes: linked('') });
  const circle = await app.table('nodes').post(
    'import/',
    csv('id,next', 60, (id) => `${id},${(id % 60) + 1}`),
  );
  expect([circle.status, circle.body.message]).toEqual([413, expect.stringContaining('VARVE_MAX_COMMIT_EVENTS')]);

  const large = csv('id', 20_000, String);
  const { base, headers } = app.table('nodes');
  for (const body of [large, new Blob([large]).stream()]) {
    const reply = await fetch(`${base}import/`, { method: 'POST', headers, body, duplex: 'half' });
    expect([reply.status, await reply.text()]).toEqual([413, expect.stringContaining('VARVE_MAX_IMPORT_BYTES')]);
  }
  expect(await countOf(app, 'nodes')).toBe(0);
});

test('rows that repeat each other in a unique index, or with a default, are found before any is committed', async () => {
  const app = await createApp(admin, {
    people: {
      fields: [
        { name: 'email', type: 'string' },
        { name: 'desk', type: 'integer' },
        { name: 'floor', type: 'integer', default: 1 },
      ],
      uniqueKeys: [['floor', 'desk']],
      indexes: [{ name: 'one_email', expression: 'lower(email)', unique: true }],
    },
  });
  const emails = csv('email', 20, (row) => (row === 20 ? '1@X' : `${row}@x`));
  for (const [query, file] of [
    ['', emails],
    ['?mode=upsert', emails],
    ['', csv('desk', 20, (row) => `${row % 19}`)],
  ]) {
    expect((await app.table('people').post(`import/${query}`, file)).body).toMatchObject({
      status_code: 409,
      imported_count: 0,
      problems: [{ line: 21, message: 'must be unique, and repeats line 2' }],
    });
  }
});

test('a cycle of edges is found before any of them is committed', async () => {
  const app = await createApp(admin, {
    staff: { fields: [{ name: 'id', type: 'integer' }], primaryKey: 'id', hierarchy: true },
  });
  const form = new FormData();
  form.append('staff', new Blob([csv('id', 20, String)]));
  form.append('staff_edges', new Blob([csv('from_id,to_id', 20, (id) => `${id},${(id % 20) + 1}`)]));
  const reply = await app.api.post('datatables/import/', form);
  expect(reply.body).toMatchObject({ status_code: 409, imported_count: 0, message: expect.stringContaining('cycle') });
  expect(await countOf(app, 'staff')).toBe(0);
});

test('a conflict that arises meanwhile stops the import, which says how far it got and goes on when sent again', async () => {
  const app = await createApp(admin, { nodes: linked('') });
  const send = () => app.table('nodes').post('import/', csv('id', 1000, String));
  const running = send();
  await untilUnderWay(app);
  await ok(app.rows('nodes').post('', { id: 998 }));
  expect((await running).body).toMatchObject({
    status_code: 409,
    message: expect.stringContaining('stopped after 995 of 1000 rows, before line 997'),
    imported_count: 995,
    problems: [{ line: 999, column: 'id' }],
  });
  await ok(app.rows('nodes').delete('998/'));
  expect((await app.api.get('imports/')).data).toMatchObject([
    { tables: ['nodes'], imported_count: 995, row_count: 1000 },
  ]);
  expect((await send()).data).toMatchObject({ imported_count: 1000, resumed_from: 995 });
  expect(await countOf(app, 'nodes')).toBe(1000);
});

test('after kill -9, the same file goes on from where it was, and no row is there twice', async () => {
  const { slug, ...first } = await createApp(admin, { lines: { fields: [{ name: 'n', type: 'integer' }] } });
  const file = csv('n', 1000, String);
  const cut = expect(first.table('lines').post('import/', file)).rejects.toThrow();
  await untilUnderWay(first);
  await server.kill({ children: true });
  await cut;

  const app = appAt(await adminOf(await startVarve({ env, dataDir: server.dataDir })), slug);
  const { data } = await ok(app.table('lines').post('import/', file));
  expect(data.resumed_from).toBeGreaterThan(0);
  expect(await rowsOf(app, 'lines')).toEqual(Array.from({ length: 1000 }, (_, at) => ({ _id: at + 1, n: at + 1 })));
});
