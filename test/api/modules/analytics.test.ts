import { beforeAll, describe, expect, inject, test } from 'vitest';
import { checkTemplate } from '../../../contracts/modules/query-template.js';
import { allow, createSite, createUser, resourcePolicy, savePolicy } from '../../support/access.js';
import { adminOf, createApp, ok, PROVIDERS, uniqueName } from '../../support/api.js';
import { relationOf, sql } from '../../support/sql.js';
import { startVarve } from '../../support/varve-process.js';

const server = inject('varve');
const ORDERS = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'city', type: 'string' },
    { name: 'total', type: 'number' },
    { name: 'placed', type: 'datetime' },
  ],
  primaryKey: ['id'],
};
let admin;

beforeAll(async () => {
  admin = await adminOf(server);
});

async function shop(provider?, owner = admin) {
  const app = await createApp(owner, { orders: ORDERS }, provider);
  const rows = `[{"city":"Oslo","total":987654321987654.54321,"placed":"2024-01-31T08:00:00Z"},
    {"city":"Oslo","total":1},{"city":"O'Fallon","total":5}]`;
  await ok(app.rows('orders').post('', rows));
  return app;
}

function define(app, text, name = uniqueName('q')) {
  return app.api.post('analytics/queries/', { name, query_text: text, connection_type: 'internal' });
}

async function run(app, text, params = {}) {
  const saved = await define(app, text);
  return saved.status === 201 ? app.api.post(`analytics/queries/${saved.data.slug}/execute/`, { params }) : saved;
}

describe.each(PROVIDERS)('on %s', (provider) => {
  test('a query reads logical names exactly, and still does after a rename, a schema change and a rebuild', async () => {
    const app = await shop(provider);
    await ok(define(app, 'SELECT sum(total) AS sum, max(placed) AS last FROM orders WHERE city = {{ city }};', 'sums'));
    const sums = async () =>
      (await ok(app.api.post('analytics/queries/sums/execute/', { params: { city: 'Oslo' } }))).text;
    const expected = '"data":[{"sum":987654321987655.54321,"last":"2024-01-31T08:00:00Z"}],"total":1,"execution_key"';
    expect(await sums()).toContain(expected);

    const fields = [...ORDERS.fields, { name: 'note', type: 'string', default: 'none' }];
    await ok(app.table('orders').patch('', { json_schema: { ...ORDERS, fields } }));
    expect(await sums()).toContain(expected);
    await app.rebuild();
    expect(await sums()).toContain(expected);
    await ok(app.table('orders').patch('', { name: 'Sales' }));
    expect((await run(app, 'SELECT count(*) FROM "Sales"')).data).toEqual([{ count: 3 }]);
  });
});

test('parameters are bound, whatever they hold', async () => {
  const app = await shop();
  const ids = async (where, params) =>
    (await ok(run(app, `SELECT id FROM orders WHERE ${where} ORDER BY id`, params))).data.map(({ id }) => id);
  expect(await ids('city = {{ c }}', { c: "O'Fallon" })).toEqual([3]);
  expect(await ids('city = {{ c }}', { c: "x' OR '1'='1" })).toEqual([]);
  expect(await ids("city LIKE '%{{ c }}%'", { c: "'F" })).toEqual([3]);
  expect(await ids('id = ANY({{ ids }})', { ids: [1, 3] })).toEqual([1, 3]);
  expect(await ids('total < {{ most | default(5.5) }}', {})).toEqual([2, 3]);
  expect(await ids('true {% if c %} AND city = {{ c }} {% else %} AND id = 2 {% endif %}', {})).toEqual([2]);
  expect((await run(app, 'SELECT {{ absent }}')).body).toMatchObject({
    code: 'BAD_REQUEST',
    message: "Missing parameter 'absent'",
  });
});

test('a query that fails, writes or gives too much is a 400 with the cause', async () => {
  const app = await shop();
  for (const [text, cause] of [
    ['SELECT nope FROM orders', 'column "nope" does not exist'],
    ['SELECT 1 / 0', 'division by zero'],
    ['SELECT id, id FROM orders', "two columns named 'id'"],
    ['DELETE FROM orders', 'read-only'],
    ['SELECT 1; SELECT 2', 'one statement'],
    ['WITH gone AS (DELETE FROM orders RETURNING id) SELECT * FROM gone', 'The query failed'],
    ['SELECT relname FROM pg_class', "'pg_class'"],
    ['SELECT generate_series(1, 10001)', 'VARVE_MAX_PAGE_SIZE'],
  ]) {
    const { status, body } = await run(app, text);
    expect([text, status, body.message]).toEqual([text, 400, expect.stringContaining(cause)]);
  }
  expect((await app.rows('orders').get()).body.total).toBe(3);
});

test("the role may read its app's views, and no other relation in the database", async () => {
  const site = await createSite(admin);
  const [app, sibling] = [await shop(undefined, site.admin), await shop(undefined, site.admin)];
  await ok(run(sibling, 'SELECT 1'));
  await ok(site.admin.post('/api/projections/rebuild/', {}));
  const [{ role, same }] = (await run(app, 'SELECT session_user AS role, session_user = current_user AS same')).data;
  expect([role, same]).toEqual([expect.stringMatching(/^varve_query_/), true]);
  const table = (await app.table('orders').get()).data;

  const reachable = await sql(
    server.postgresUrl,
    `SELECT relname, has_table_privilege($1, oid, 'INSERT, UPDATE, DELETE') AS writable FROM pg_class
     WHERE relkind IN ('r', 'v', 'p') AND has_table_privilege($1, oid, 'SELECT')
       AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`,
    [role],
  );
  expect(reachable).toEqual([{ relname: table.physical_table_name, writable: false }]);
  const history = await relationOf(server.postgresUrl, table.id, 'history', site.slug);
  for (const relation of [...(inject('kurrentUrl') ? [] : ['varve_log.commits']), 'varve_keys.keys', history]) {
    expect((await run(app, `SELECT * FROM ${relation}`)).body.message).toContain('permission denied');
  }
});

test('no function that looks an object up by its number may be named', async () => {
  // The readers of times take a type's number too, but pass over it, and `time_in` is a likely name for a field.
  const functions = await sql(
    server.postgresUrl,
    `SELECT DISTINCT proname FROM pg_proc
     WHERE pronamespace = 'pg_catalog'::regnamespace AND provolatile <> 'i' AND has_function_privilege('public', oid, 'EXECUTE')
       AND proargtypes::oid[] && '{oid,oidvector,regclass,regtype,regrole,regnamespace,regproc,regprocedure}'::regtype[]::oid[]
       AND NOT 'internal'::regtype = ANY (proargtypes) AND proname !~ '^(time|timestamp|interval)(tz)?_in$' ORDER BY 1`,
  );
  expect(functions.length).toBeGreaterThan(100);
  const accepted = functions.filter(({ proname }) => {
    try {
      checkTemplate(`SELECT ${proname}(1)`);
      return true;
    } catch {
      return false;
    }
  });
  expect(accepted.map(({ proname }) => proname)).toEqual([]);
});

test('only admins define a query, and running one needs execute', async () => {
  const [app, other] = [await shop(), await createApp(admin)];
  await ok(define(app, 'SELECT count(*) FROM orders', 'count'));
  const theirs = (await createUser(admin)).in(app);
  expect((await define(theirs, 'SELECT 1')).status).toBe(403);
  expect((await theirs.api.post('analytics/queries/count/execute/')).status).toBe(403);
  await savePolicy(app, resourcePolicy('query:count', [allow(['execute'])]));
  expect((await theirs.api.post('analytics/queries/count/execute/')).data).toEqual([{ count: 3 }]);
  expect((await theirs.api.get('analytics/queries/count/')).status).toBe(403);
  expect((await theirs.api.get('analytics/queries/')).data).toEqual([]);
  expect((await other.api.post('analytics/queries/count/execute/')).status).toBe(404);
});

test('an external query is stored, and running it is a 501', async () => {
  const { api } = await createApp(admin);
  expect(
    (await api.post('analytics/queries/', { name: 'far', query_text: 'SHOW x' })).body.errors.secret_key,
  ).toBeDefined();
  await ok(api.post('analytics/queries/', { name: 'far', query_text: 'SHOW x', secret_key: 'db' }));
  const { status, body } = await api.post('analytics/queries/far/execute/');
  expect([status, body.message]).toEqual([501, expect.stringContaining('external connection')]);
});

test('on a PostgreSQL whose user may not create roles, all else works and a query says what it needs', async () => {
  const name = uniqueName('own').replace('-', '_');
  await sql(server.postgresUrl, `CREATE ROLE ${name} LOGIN`);
  await sql(server.postgresUrl, `CREATE DATABASE ${name} OWNER ${name}`);
  await sql(server.postgresUrl, `REVOKE CONNECT ON DATABASE ${name} FROM PUBLIC`);
  const url = Object.assign(new URL(server.postgresUrl), { username: name, pathname: name });
  const owner = await adminOf(await startVarve({ env: { VARVE_POSTGRES_URL: url.href } }));
  const app = await shop(undefined, owner);
  const refused = await run(app, 'SELECT count(*) FROM orders');
  expect([refused.status, refused.body.message]).toEqual([503, expect.stringContaining('CREATEROLE')]);

  await sql(server.postgresUrl, `ALTER ROLE ${name} CREATEROLE`);
  await ok(owner.post('/api/projections/rebuild/', {}));
  expect((await run(app, 'SELECT count(*) FROM orders')).data).toEqual([{ count: 3 }]);
});
