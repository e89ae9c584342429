// Good requests with something broken in them are served or refused, and leave the read models whole.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, PROVIDERS, queryString, uniqueName } from '../support/api.js';
import { furnishedSite } from '../support/furnished-site.js';
import { cases, expectTakenAndRefused, garbledJson, garbledText, shown } from '../support/garble.js';
import { FILES, INDEX_CONDITIONS, INDEX_EXPRESSIONS, PLAIN_FIELDS, ROW, SCHEMA } from '../support/good-inputs.js';
import { exportPackage, importPackage } from '../support/packages.js';
import { unzip, zipOf } from '../support/uploads.js';

let admin, app;

beforeAll(async () => {
  ({ admin, app } = await furnishedSite(await adminOf(inject('varve'))));
});

afterAll(async () => {
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true });
});

/** A 202 would mean that something was accepted which the read models cannot take. */
function expectServedOrRefused(inputs, send) {
  return expectTakenAndRefused(inputs, async (input) => {
    const { status, text } = await send(input);
    expect.soft(status < 500 && status !== 202, `${shown(input)}\n${status} ${text.slice(0, 500)}`).toBe(true);
    return status < 300;
  });
}

test.each([
  ['filters', `{"or":[{"price__gte":1},{"not":{"details.n__in":[1,2]}}],"owner.name__ilike":"a%"}`],
  ['filters', `[{"operator":"or","value":[{"field":"name","operator":"contains","value":"x"}]}]`],
  ['_aggregate', `count(distinct name) as "a,b",sum(details.n),max(owner.name)`],
  ['_group_by', `name,owner.name as who,details.n`],
  ['_having', `count(*) >= 1,sum_price__lt=9`],
  ['search', `"thing 1" OR thing -two`],
])('the parameter %s', async (name, good) => {
  const more = name === '_having' ? { _group_by: 'name', _aggregate: 'sum(price)' } : {};
  await expectServedOrRefused(cases(garbledText(good), 100), (text) =>
    app.rows('thing').get(queryString({ ...more, [name]: text })),
  );
});

test('the filter of a delete, and a $find', async () => {
  const filters = garbledText(`{"id__gt":9,"or":[{"price__between":[1,2]},{"not":{"details.n__in":[1,2]}}]}`);
  const rows = (await createApp(admin, { things: { fields: PLAIN_FIELDS } })).rows('things');
  await expectServedOrRefused(cases(filters, 100), (filter) => rows.delete(queryString({ filter })));
  const finds = garbledJson({
    $find: { _datastore: 'thing', $or: [{ price: { $gt: 1, $not: { $in: [2] } } }, { details: { $match: { n: 1 } } }] },
  });
  await expectServedOrRefused(cases(finds, 100), ({ json }) => app.api.post('query', json));
});

test('JSON that hides its depth in text is refused', async () => {
  let filters = '{}';
  for (let level = 0; level < 200; level++) {
    const escaped = filters.replaceAll('\\', '\\u005c').replaceAll('"', '\\u0022');
    filters = `${'['.repeat(60)}{"filters":"${escaped}"}${']'.repeat(60)}`;
  }
  const query_text = `SELECT {{ a | default(${'['.repeat(40_000)}${']'.repeat(40_000)}) }}`;
  const nested = `SELECT (repeat('[', 9000) || repeat(']', 9000))::json`;
  await ok(app.api.post('analytics/queries/', { name: 'nested', connection_type: 'internal', query_text: nested }));
  const replies = [
    await app.rows('thing').post('query/', { filters }),
    await app.api.post('analytics/queries/', { name: 'deep', connection_type: 'internal', query_text }),
    await app.api.post('analytics/queries/nested/execute/', {}),
  ];
  expect(replies.map(({ status, body }) => [status, body.message])).toEqual([
    [400, expect.stringContaining('JSON text within JSON text')],
    [400, expect.stringContaining('nests deeper than')],
    [400, expect.stringContaining('VARVE_MAX_JSON_DEPTH')],
  ]);
});

describe.each(PROVIDERS)('on %s', (provider) => {
  test('an index, which is built on a table that has a row', async () => {
    const own = await createApp(admin, { things: { fields: PLAIN_FIELDS } }, provider);
    await ok(own.rows('things').post('', ROW));
    const indexes = fc.oneof(
      fc.record({ fields: fc.constant(['name']), where: garbledText(...INDEX_CONDITIONS), unique: fc.boolean() }),
      fc.record({ expression: garbledText(...INDEX_EXPRESSIONS), unique: fc.boolean() }),
    );
    await expectServedOrRefused(cases(indexes, 60), (index) =>
      own.table('things').patch('', { json_schema: { fields: PLAIN_FIELDS, indexes: [index] } }),
    );
  });

  test('a schema, whose table is then written to', async () => {
    const own = await createApp(admin);
    await ok(own.api.post('datasources/', { name: 'own', provider_type: provider }));
    await expectServedOrRefused(cases(garbledJson(SCHEMA), 25), async ({ json }) => {
      const name = uniqueName('t');
      const created = await own.api.post('datatables/', { name, json_schema: json, datasource: 'own' });
      return created.status === 201 ? own.rows(name).post('', ROW) : created;
    });
  });

  test('a file that is imported', async () => {
    const table = (await createApp(admin, { things: { fields: PLAIN_FIELDS } }, provider)).table('things');
    const sender = table.with({ 'content-type': 'application/octet-stream' });
    await expectServedOrRefused(cases(garbledText(...FILES), 40), (file) => sender.post('import/', file));
  });
});

test('a query template, which is then run', async () => {
  const texts = garbledText(
    `SELECT name, '%{{ a }}%' AS b FROM thing WHERE price > {{ n | default(1.5) }} {% if a %}AND name <> {{ a }}{% elif not n %}-- c\n{% endif %}`,
    `SELECT $q$ {{ a }} $q$, E'it\\'s', id = ANY({{ list | default([1, 2]) }}), {{ b | default("\\u0041") }} FROM thing`,
  );
  await expectServedOrRefused(cases(texts, 60), async (query_text) => {
    const name = uniqueName('q');
    const saved = await app.api.post('analytics/queries/', { name, connection_type: 'internal', query_text });
    if (saved.status !== 201) return saved;
    const ran = await app.api.post(`analytics/queries/${name}/execute/`, { params: { a: "it's" } });
    await ok(app.api.delete(`analytics/queries/${name}/`));
    return ran;
  });
});

test("a policy's condition, and the plan that it gives a user", async () => {
  const rows = (await createUser(admin, { attributes: { level: 1, names: ['Thing 1'] } })).in(app).rows('thing');
  const texts = garbledText(
    `R.attr.price > P.attr.level && !(R.attr.name in P.attr.names) || R.attr.details.n == 2`,
    `P.attr.names.exists(n, n != "") ? R.attr.name.startsWith("T") : R.attr["owner_id"] != null`,
  );
  await expectServedOrRefused(cases(texts, 60), async (expr) => {
    const saved = await app.api.post('policies/', tablePolicy('thing', [allow(['read'], expr)]));
    return saved.status < 300 ? rows.get() : saved;
  });
  await savePolicy(app, tablePolicy('thing', [allow(['read'], 'R.attr.price > 0')]));
});

test("a package's entries and bytes", async () => {
  const { bytes } = await exportPackage(app);
  const files = await unzip(bytes);
  const entries = Object.entries(files).filter(([path]) => path.endsWith('.json'));
  const good = Object.fromEntries(entries.map(([path, content]) => [path, JSON.parse(content.toString())]));
  await expectServedOrRefused(cases(garbledJson(good), 25), async ({ json }) => {
    // As a new app, so that all of it is built.
    Object.assign(json['manifest.json']?.package ?? {}, { app_slug: uniqueName('copy') });
    const changed = entries.map(([path]) => [path, json[path] === undefined ? '' : JSON.stringify(json[path])]);
    return importPackage(admin, await zipOf({ ...files, ...Object.fromEntries(changed) }));
  });
  await expectServedOrRefused(cases(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), 25), ([at, byte]) =>
    importPackage(admin, Buffer.from(bytes).fill(byte, at, at + 1), { dry_run: 'true' }),
  );
});
