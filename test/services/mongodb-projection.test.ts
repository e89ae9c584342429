import { afterEach, expect, test } from 'vitest';
import { createSite } from '../support/access.js';
import { Api, appAt, createApp, ok, positionOf, uniqueName } from '../support/api.js';
import { dropReadModels } from '../support/sql.js';
import { runCli, startVarve } from '../support/varve-process.js';
import { withMongo } from './mongodb-fixture.js';

const { on, metric, traced, collectionOf, collectionsOf, collectionsHolding, differences } = withMongo();

// A test that fails during an outage must not fail the next one.
afterEach(() => on.mongo.restart());

const schemaWith = (type = 'string', more = {}) => ({
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'value', type },
    { name: 'owner', type: 'string', 'x-personal': true },
  ],
  primaryKey: ['id'],
  ...more,
});

async function notes(count = 3, provider = 'mongodb') {
  const app = await createApp(on.admin, { notes: schemaWith() }, provider);
  const rows = app.rows('notes');
  const initial = Array.from({ length: count }, (_, index) => ({ value: `${index + 1}` }));
  await ok(rows.post('', initial));
  const values = async () => (await ok(rows.get())).data.map(({ value }) => value);
  const expectFromMongo = (wanted) => expect.poll(() => traced(values)).toEqual({ reply: wanted, by: 'mongodb' });
  return { app, rows, table: app.table('notes'), values, expectFromMongo };
}

const status = async () => (await ok(on.admin.get('/api/projections/'))).data.find(({ name }) => name === 'mongodb');

test('a write is in MongoDB when it is answered, and the status says so', async () => {
  const { rows, table } = await notes();
  await ok(rows.patch('1/', { value: 'one' }));
  const position = positionOf(await ok(rows.delete('2/')));
  expect(await (await collectionOf(table)).find().toArray()).toEqual([
    { _id: 1, _version: 2, f1: 1, f2: 'one' },
    { _id: 2, _version: 2, _deleted: true },
    { _id: 3, _version: 1, f1: 3, f2: '3' },
  ]);
  expect(await status()).toEqual({ name: 'mongodb', position, lag: 0, error: null });
});

test('a schema change converts the documents, and adds and drops indexes', async () => {
  const { table, expectFromMongo, rows } = await notes();
  const indexes = async () => (await (await collectionOf(table)).indexes()).map(({ key }) => Object.keys(key).join());
  const change = (...schema) => ok(table.patch('', { json_schema: schemaWith(...schema) }));
  await change('number', { indexes: [{ name: 'by_value', fields: ['value'] }] });
  await expectFromMongo([1, 2, 3]);
  await (await collectionOf(table)).createIndex({ f3: 1 });
  expect(await indexes()).toEqual(['_id', 'f1', 'f2,f1', 'f3']);
  await change('number');
  await expect.poll(indexes).toEqual(['_id', 'f1', 'f3']);

  await ok(rows.patch('2/', { owner: 'running late' }));
  await change('number', { search_fields: ['owner'] });
  const found = async () => (await ok(rows.get('', { search: 'runs' }))).data.map(({ id }) => id);
  expect(await found()).toEqual([2]);
  await expect.poll(() => traced(found)).toEqual({ reply: [2], by: 'mongodb' });
  expect(await differences()).toEqual([]);
});

test('a table moves in, is rebuilt and moves out under writes, and no read misses one', async () => {
  const { app, table, rows } = await notes(500, 'flat_table');
  await ok(app.api.post('datasources/', { name: 'documents', provider_type: 'mongodb' }));
  const progress = { writing: true, count: 500 };
  const writer = (async () => {
    while (progress.writing) {
      const { data } = await ok(rows.post('', { value: 'new' }));
      await ok(rows.patch('1/', { value: `${data.id}` }));
      const { body } = await ok(rows.get('', { page_size: 1 }));
      expect([body.total, body.data[0].value]).toEqual([++progress.count, `${data.id}`]);
    }
  })();
  try {
    await ok(table.post('move/', { datasource: 'documents' }));
    const first = (await collectionOf(table)).collectionName;
    expect((await app.rebuild()).status).toBe(200);
    expect((await collectionOf(table)).collectionName).not.toBe(first);
    expect(await differences()).toEqual([]);
    await ok(table.post('move/', { datasource: 'flat-table' }));
    await expect.poll(() => collectionsOf(table)).toEqual([]);
  } finally {
    progress.writing = false;
    await writer;
  }
});

test('an erasure leaves nothing in MongoDB, before a rebuild or after it', async () => {
  const secret = uniqueName('secret').replace('-', '');
  const app = await createApp(on.admin, { notes: schemaWith('string', { search_fields: ['owner'] }) }, 'mongodb');
  const rows = app.rows('notes');
  await ok(rows.post('', [{ owner: secret, value: '1' }, { owner: secret }]));
  await ok(rows.delete('2/'));
  expect(await collectionsHolding(secret)).toHaveLength(1);
  for (const id of [1, 2]) expect((await rows.post(`${id}/erase/`)).status).toBe(200);
  expect(await collectionsHolding(secret)).toEqual([]);
  await app.rebuild();
  expect([await collectionsHolding(secret), await differences()]).toEqual([[], []]);
  expect((await rows.get()).data).toEqual([{ id: 1, value: '1', owner: null }]);
});

test('tenants whose tables have the same ids keep their own rows', async () => {
  const tables = [];
  for (const value of ['first', 'second']) {
    const site = await createSite(on.admin);
    const rows = (await createApp(site.admin, { notes: schemaWith() }, 'mongodb')).rows('notes');
    await ok(rows.post('', { value }));
    tables.push(rows);
  }
  const values = () => Promise.all(tables.map(async (rows) => (await rows.get()).data.map(({ value }) => value)));
  expect(await traced(values)).toEqual({ reply: [['first'], ['second']], by: 'mongodb' });
});

test('verification names each document that differs from a replay, and a rebuild repairs it', async () => {
  const { app, table, expectFromMongo } = await notes(4);
  const collection = await collectionOf(table);
  await collection.updateOne({ _id: 1 }, { $set: { f2: 'forged' } });
  await collection.deleteOne({ _id: 2 });
  await collection.updateOne({ _id: 3 }, { $set: { _version: 9 } });
  await collection.insertOne({ _id: 50, _version: 1, f1: 50 });
  const examples = [
    { row: '1', problem: 'changed' },
    { row: '2', problem: 'missing' },
    { row: '3', problem: 'changed' },
    { row: '_row 50', problem: 'unexpected' },
  ];
  expect(await differences()).toEqual([{ read_model: 'mongodb', app: app.slug, table: 'notes', count: 4, examples }]);
  await app.rebuild();
  expect(await differences()).toEqual([]);
  await expectFromMongo(['1', '2', '3', '4']);
});

test.each([
  ['its collection', async (table) => (await collectionOf(table)).drop()],
  ['the checkpoint', () => on.mongo.database.dropCollection('checkpoints')],
  ['the whole database', () => on.mongo.database.dropDatabase()],
  ["PostgreSQL's read models", () => dropReadModels(on.varve.postgresUrl)],
])('a table is never read short after losing %s, and comes back by itself', async (_what, lose) => {
  const { table, rows, values, expectFromMongo } = await notes();
  await lose(table);
  expect(await values()).toEqual(['1', '2', '3']);
  await ok(rows.post('', { value: '4' }));
  expect(await values()).toEqual(['1', '2', '3', '4']);
  await expectFromMongo(['1', '2', '3', '4']);
  expect(await differences()).toEqual([]);
  expect(await (await collectionOf(table)).countDocuments()).toBe(4);
});

test.each(['stop', 'kill'])('after a %s of MongoDB, other tables go on, and its own catch up later', async (end) => {
  const [inMongo, other] = [await notes(), await notes(1, 'flat_table')];
  const position = positionOf(await ok(inMongo.rows.patch('1/', { value: 'one' })));
  await on.mongo[end]();

  const accepted = await inMongo.rows.post('', { value: '4' });
  expect([accepted.status, accepted.data.id]).toEqual([202, 4]);
  const refused = await inMongo.rows.get();
  expect([refused.status, refused.body.message]).toEqual([503, expect.stringContaining('MongoDB')]);
  expect((await inMongo.rows.get('', { as_of: position })).data).toHaveLength(3);
  expect([(await other.rows.post('', { value: '2' })).status, await other.values()]).toEqual([201, ['1', '2']]);
  expect(await status()).toMatchObject({ position: null, error: expect.stringContaining('not available') });
  await expect.poll(() => metric('varve_projection_failing_tenants{projection="mongodb"}')).toBeGreaterThan(0);
  expect(await metric('varve_projection_lag_commits{projection="mongodb"}')).toBeGreaterThanOrEqual(2);
  expect((await on.admin.post('/api/projections/rebuild/', { app: inMongo.app.slug })).status).toBe(202);
  expect((await differences())[0]).toMatchObject({ count: null, error: expect.stringContaining('not available') });
  const verified = await runCli(['verify'], { VARVE_DATA_DIR: on.varve.dataDir });
  expect(verified).toMatchObject({ code: 1, stderr: expect.stringContaining('not available') });

  await on.mongo.restart();
  await expect.poll(status).toMatchObject({ lag: 0, error: null });
  await inMongo.expectFromMongo(['one', '2', '3', '4']);
  expect(await differences()).toEqual([]);
  await expect.poll(() => metric('varve_projection_failing_tenants{projection="mongodb"}')).toBe(0);
});

test('a MongoDB that hangs is taken for down', async () => {
  const { rows, expectFromMongo } = await notes(1);
  on.mongo.freeze(true);
  const replies = await Promise.all([rows.post('', { value: '2' }), rows.get()]).finally(() => on.mongo.freeze(false));
  expect(replies.map(({ status }) => status)).toEqual([202, 503]);
  await expect.poll(status).toMatchObject({ lag: 0, error: null });
  await expectFromMongo(['1', '2']);
});

test('a second node, started while MongoDB is down, shares the work and reads what either wrote', async () => {
  const { app, rows } = await notes();
  await on.mongo.stop();
  const { postgresUrl, masterKey } = on.varve;
  const env = { VARVE_MONGODB_URL: on.mongo.url, VARVE_POSTGRES_URL: postgresUrl, VARVE_MASTER_KEY: masterKey };
  const second = await startVarve({ env });
  const there = appAt(new Api(second.url, on.admin.headers), app.slug).rows('notes');
  expect((await there.get()).status).toBe(503);
  await on.mongo.restart();
  await expect.poll(async () => [(await there.get()).status, (await rows.get()).status]).toEqual([200, 200]);

  for (let round = 0; round < 20; round++) {
    const [writer, reader] = round % 2 === 0 ? [rows, there] : [there, rows];
    await ok(writer.patch('1/', { value: `${round}` }));
    expect((await reader.get('1/')).data.value).toBe(`${round}`);
    const later = await writer.with({ prefer: 'respond-async' }).patch('2/', { value: `${round}` });
    const waiting = reader.with({ 'varve-min-position': String(positionOf(later)) });
    expect((await waiting.get('2/')).data.value).toBe(`${round}`);
    if (round === 10) await app.rebuild();
  }
  expect(await metric('varve_mongodb_queries_total{answered_by="mongodb"}', second.url)).toBeGreaterThan(0);
  expect(await differences()).toEqual([]);
  await second.stop();
});

test.each([
  [{ VARVE_MONGODB_URL: 'http://127.0.0.1' }, 'VARVE_MONGODB_URL: Invalid scheme'],
  [{ VARVE_MAX_ROW_BYTES: '9000000' }, 'VARVE_MAX_ROW_BYTES may be at most'],
])('the start is refused with %o', async (settings, message) => {
  const { postgresUrl, masterKey } = on.varve;
  const env = { VARVE_MONGODB_URL: on.mongo.url, VARVE_POSTGRES_URL: postgresUrl, VARVE_MASTER_KEY: masterKey };
  await expect(startVarve({ env: { ...env, ...settings } })).rejects.toThrow(message);
});

// Last, since its large row would slow every later replay.
test('no index, and no size or depth that is accepted, makes MongoDB refuse a row', async () => {
  const fields = [{ name: 'id', type: 'integer' }, ...['a', 'b', 'c'].map((name) => ({ name, type: 'any' }))];
  const indexes = [
    { fields: ['a', 'b'] },
    { fields: ['a', 'c'], type: 'gin' },
    ...['0', '01'].map((key) => ({ expression: `a->>'${key}'` })),
  ];
  const app = await createApp(on.admin, { things: { fields, primaryKey: 'id', indexes } }, 'mongodb');
  const deep = Array.from({ length: 31 }).reduce((inner) => ({ down: [inner] }), 1);
  const things = [
    { id: 1, a: [{ 0: 1, '01': 1 }, 2], b: [3, 4], c: deep },
    { id: 2, a: null, b: null, c: Array.from({ length: 250_000 }, () => 0.1) },
  ];
  expect((await app.rows('things').post('', things)).status).toBe(201);
  expect(await traced(async () => (await ok(app.rows('things').get())).data)).toEqual({ reply: things, by: 'mongodb' });
});
