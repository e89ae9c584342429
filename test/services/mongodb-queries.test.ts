// The history can answer any query, so these also check which store did.
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { parseJson } from '../../contracts/json/json.js';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { appAt, createApp, ok } from '../support/api.js';
import { withMongo } from './mongodb-fixture.js';

const { on, traced, collectionOf } = withMongo();

const typed = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const TABLES = {
  shops: { fields: typed({ id: 'integer', town: 'string' }), primaryKey: 'id', hierarchy: true },
  sales: {
    fields: typed({
      id: 'integer',
      shop_id: 'integer',
      title: 'string',
      note: 'string',
      price: 'number',
      huge: 'number',
      day: 'date',
      at: 'datetime',
      more: 'any',
    }),
    primaryKey: 'id',
    foreignKeys: [{ fields: 'shop_id', reference: { resource: 'shops', fields: 'id' } }],
    search_fields: ['title', 'note'],
    indexes: [
      { name: 'by_price', fields: ['price'] },
      { name: 'by_more', fields: ['more'], type: 'gin' },
    ],
  },
};

const WORDS = ['solar', 'panels', 'panel', 'the', 'running', 'runs', 'wind-farm', "o'clock", 'Café', '$where', 'a.b/c'];
const pick = (...pool) => fc.constantFrom(...pool);
const words = fc.array(pick(...WORDS), { maxLength: 5 }).map((some) => some.join(' '));
const moment = fc.oneof(
  pick('0001-01-01T00:00:00Z', '1969-12-28T23:59:59.999999Z', '9999-12-31T23:59:59Z'),
  fc.integer({ min: 1.6e9, max: 1.7e9 }).map((seconds) => new Date(seconds * 1000).toISOString()),
);
const SALES = fc.sample(
  fc.record(
    {
      shop_id: pick(1, 2, 3),
      title: words,
      note: words,
      price: fc.integer({ min: -5000, max: 99_999 }).map((cents) => cents / 100),
      huge: pick(1e30, -1e30, 1e-9, parseJson('9999999999999999999999999999999999')),
      day: moment.map((text) => text.slice(0, 10)),
      at: moment,
      more: pick(1, 2.5, 'a', '$title', true, [1, 'a'], { n: 1, tags: ['x'] }, { n: [1] }, [{ n: 1 }]),
      odd: pick({ $name: '$ne' }, { $name: { $ne: null } }, { $name: 7 }),
    },
    { requiredKeys: [], noNullPrototype: true },
  ),
  { seed: 4, numRuns: 300 },
);

const apps = {};
let user;

beforeAll(async () => {
  user = await createUser(on.admin);
  for (const provider of ['jsonb', 'mongodb']) {
    const app = (apps[provider] = await createApp(on.admin, TABLES, provider));
    await ok(app.rows('shops').post('', [{ town: 'Oslo' }, { town: 'Lund' }, {}, { town: 'Oslo' }]));
    const edges = [2, 3, 4].map((id) => ({ from_id: id, to_id: id - 1, type: 'parent' }));
    for (const edge of edges) await ok(app.table('shops').post('edges/', edge));
    await ok(app.rows('sales').post('', SALES));
    await ok(app.rows('sales').delete('7/'));
    await savePolicy(app, tablePolicy('sales', [allow(['read'], 'R.attr.price > 100.5')]));
    await savePolicy(app, tablePolicy('shops', [allow(['read'], 'R.attr.id != 3')]));
  }
});

async function expectSameAnswer(path, store = 'mongodb', caller = on.admin) {
  const read = (provider) =>
    ok(appAt(caller, apps[provider].slug).api.get(`datatables/${path.replace(/\/|(?=\?)/, '/data/')}`));
  const { reply, by } = await traced(() => read('mongodb'));
  // A cursor names its table.
  const shown = ({ body }) => ({ ...body, pagination: { ...body.pagination, next_cursor: null } });
  expect([by, shown(reply)]).toEqual([store, shown(await read('jsonb'))]);
  return reply.body;
}

test.each([
  'sales/5/',
  'sales?ordering=price&page_size=20&page=14',
  'sales?ordering=-price,day&page_size=50',
  'sales?ordering=more,-note',
  'sales?ordering=-more.n',
  'sales?ordering=shop.town,-id',
  'sales?shop.town=Oslo&populate=shop',
  'sales?shop.town__ne=Oslo',
  'shops?sales.price__gt=990',
  'sales?more.n=1',
  `sales?title__nicontains=${'σk'.repeat(500)}`,
  'sales?more=$title',
  'sales?title__icontains=CAFÉ',
  'sales?_aggregate=count(*),count(distinct more),sum(price),avg(price),stddev(price),variance(price),min(day),max(more)',
  'sales?_aggregate=count(*),sum(price),array_agg(id)&id=0',
  'sales?_group_by=shop.town&_aggregate=sum(more),avg(price),array_agg(day)&_having=avg_price__gt=1&ordering=-avg_price',
  ...['year', 'quarter', 'month', 'week', 'day'].map((unit) => `sales?_group_by=date_trunc('${unit}',day)`),
  ...['quarter', 'week', 'hour', 'second'].map(
    (unit) => `sales?_group_by=date_trunc('${unit}',at)&_aggregate=count(*)`,
  ),
  'shops/1/?include=descendants&depth=5',
])('MongoDB answers as PostgreSQL does: %#', async (path) => {
  expect((await expectSameAnswer(path)).data).not.toEqual([]);
});

test.each(['sales?populate=shop', 'sales?_group_by=shop.town&_aggregate=sum(price)', 'shops/1/?include=descendants'])(
  'MongoDB applies the policies to %s',
  async (path) => {
    expect(await expectSameAnswer(path, 'mongodb', user.api)).not.toEqual(await expectSameAnswer(path));
  },
);

test.each([
  'sales?include_deleted=true&id__ne=7',
  'sales?note__search=solar&fields=id',
  'sales?_aggregate=sum(huge)',
  'sales?_aggregate=variance(huge)',
  'sales?_group_by=more',
  `sales?_group_by=date_trunc('day',at at time zone 'Europe/Oslo')&at__gt=2000-01-01T00:00:00Z&at__lt=2030-01-01T00:00:00Z`,
  `sales?more${'.a'.repeat(17)}__null=true`,
])('the history answers what MongoDB would get wrong: %#', async (path) => {
  expect((await expectSameAnswer(path, 'history')).data).not.toEqual([]);
});

test('a search finds the same rows', async () => {
  const term = fc.tuple(
    pick('', '', '', '-', 'or '),
    fc.oneof(
      pick(...WORDS),
      words.map((some) => `"${some}"`),
    ),
  );
  const search = fc
    .array(term, { minLength: 1, maxLength: 3 })
    .map((terms) => terms.map((one) => one.join('')).join(' '));
  await fc.assert(
    fc.asyncProperty(search, async (text) => {
      const ids = async (provider) =>
        (await ok(apps[provider].rows('sales').get('', { search: text, ordering: 'id' }))).data.map(({ id }) => id);
      const { reply, by } = await traced(() => ids('mongodb'));
      expect([by, reply]).toEqual(['mongodb', await ids('jsonb')]);
    }),
    { seed: 5, numRuns: 80 },
  );
});

test('a search for one word ranks as PostgreSQL does', async () => {
  const ranks = async (provider) =>
    (await ok(apps[provider].rows('sales').get('', { search: 'solar', ordering: 'id' }))).data.map(({ rank }) => rank);
  const expected = await ranks('jsonb');
  expect(new Set(expected).size).toBeGreaterThan(2);
  expect(await ranks('mongodb')).toEqual(expected);
});

test('names and values that look like operators are data', async () => {
  for (const value of ['$ne', { $ne: null }]) {
    const filters = [{ field: 'odd.$name', operator: 'eq', value }];
    const { data: found } = await expectSameAnswer(`sales?filters=${encodeURIComponent(JSON.stringify(filters))}`);
    const holding = SALES.flatMap((sale, index) => (isDeepStrictEqual(sale.odd?.$name, value) ? index + 1 : []));
    expect(found.map(({ id }) => id)).toEqual(holding.filter((id) => id !== 7));
  }
});

test.each([
  'id=77',
  'price__between=10,40',
  'ordering=price&_total=false',
  'ordering=-id&_total=false',
  'more.tags__acontains=none',
  'search=absent',
])('?%s reads little more than its page', async (query) => {
  const { collectionName } = await collectionOf(apps.mongodb.table('sales'));
  const { database } = on.mongo;
  await database.command({ profile: 2 });
  await ok(apps.mongodb.rows('sales').get(`?${query}&page_size=10`));
  await database.command({ profile: 0 });
  const commands = await database.collection('system.profile').find({ 'command.aggregate': collectionName }).toArray();
  await database.collection('system.profile').drop();
  expect(commands).not.toEqual([]);
  expect(Math.max(...commands.map(({ docsExamined }) => docsExamined))).toBeLessThan(40);
});
