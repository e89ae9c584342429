import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJson, stringifyJson } from '../../../contracts/json/json.js';
import { PROVIDERS } from '../../support/api.js';
import { field, refersTo } from '../../support/descriptors.js';
import { loadApp } from './fixture.js';
import { grouped, holds, sorted } from './reference.js';

const TEXTS = ['', 'a', 'A', 'ab', 'b,a', 'a%', 'É', 'é', '\uffee', '😀', '5'];
const NUMBERS = parseJson('[-2.5, 0, 0.1, 0.2, 5, 987654321987654.54321, 0.000000000000000000000000000001]');
const POOLS = {
  string: TEXTS,
  integer: parseJson('[-1, 0, 5, 9007199254740992, 9007199254740993]'),
  number: NUMBERS,
  boolean: [true, false],
  date: ['0999-12-31', '2024-02-29', '2024-03-01'],
  time: ['00:00:00', '08:30:00', '08:30:00.5'],
  datetime: ['1969-12-31T23:59:59Z', '2024-02-29T08:30:00Z', '2024-02-29T08:30:00.000001Z'],
  year: [999, 2024],
  any: [...TEXTS.slice(1, 6), '5', ...NUMBERS.slice(2), true, false],
  array: [[], [5], ['a'], [5, 'a', 'b,a']],
  object: [{}, { k: null }, { k: 5 }, { k: 0.1 }, { k: 'a' }, { k: 'É' }, { k: true }],
};
const pick = (pool) => fc.constantFrom(...pool);
const some = (arbitrary, maxLength, minLength = 0) => fc.array(arbitrary, { minLength, maxLength });

function randomTable(prefix, count, parents) {
  return some(fc.record({ type: pick(Object.keys(POOLS)), indexed: fc.boolean() }), 6, 4).chain((drawn) => {
    const columns = drawn.map((column, index) => ({ ...column, name: `${prefix}${index}` }));
    const cells = columns.map(({ name, type }) => [name, fc.option(pick(POOLS[type]), { freq: 4 })]);
    if (parents) cells.push(['parent_id', fc.option(fc.integer({ min: 1, max: parents }))]);
    return some(fc.record(Object.fromEntries(cells)), count, count).map((rows) => ({
      columns,
      rows: rows.map((row, index) => ({ ...row, id: index + 1 })),
      schema: {
        fields: [
          field('id', 'integer'),
          ...columns.map(({ name, type }) => field(name, type)),
          ...(parents ? [field('parent_id', 'integer')] : []),
        ],
        primaryKey: 'id',
        foreignKeys: parents ? [refersTo('parent_id', 'parents')] : [],
        indexes: columns
          .filter(({ indexed, type }) => indexed && type !== 'any')
          .map(({ name, type }) => ({
            name,
            fields: [name],
            type: type === 'array' || type === 'object' ? 'gin' : 'btree',
          })),
      },
    }));
  });
}

/** An object's key behaves as a field of type `any` does. */
function namesIn({ columns }, prefix = '') {
  return columns.map(({ name, type }) =>
    type === 'object' ? { name: `${prefix}${name}.k`, type: 'any' } : { name: prefix + name, type },
  );
}

function randomCondition({ name, type }) {
  const tests = (operators, value) => fc.record({ field: pick([name]), operator: pick(operators.split(' ')), value });
  const nullTests = tests('null nnull', fc.boolean());
  if (type === 'array') {
    const element = pick([5, '5', 'a', 'b,a']);
    const lists = tests('acontains nacontains acontainedby nacontainedby aoverlap naoverlap', some(element, 3));
    return fc.oneof(nullTests, lists, lists, tests('aelement naelement', element));
  }
  const value = pick(POOLS[type]);
  const plain = [
    nullTests,
    tests('eq ne gt gte lt lte', value),
    tests('in nin', some(value, 3)),
    tests('between nbetween', some(value, 2, 2)),
  ];
  if (type !== 'string' && type !== 'any') return fc.oneof(...plain);
  return fc.oneof(
    ...plain,
    tests('contains ncontains startswith nendswith containss nstartswiths endswiths', pick(TEXTS)),
    tests('like ilike', pick(['_', '%', 'a%', '%A', '_%_', 'é'])),
    tests('ina nina', some(pick(TEXTS), 2)),
  );
}

function randomQuery(single, many) {
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 2 },
      pick([...single, ...many]).chain(randomCondition),
      fc.record({ operator: pick(['and', 'or', 'or']), value: some(tie('filter'), 2, 1) }),
    ),
  }));
  const scalars = single.filter(({ type }) => type !== 'array').concat({ name: 'id', type: 'integer' });
  const name = pick(scalars.map((one) => one.name));
  const aggregate = pick(scalars).chain(({ name: column, type }) => {
    const arithmetic = ['integer', 'number', 'year', 'any'].includes(type) ? ['sum', 'avg', 'variance', 'stddev'] : [];
    return fc.tuple(pick(['count', 'min', 'max', 'array_agg', ...arithmetic]), pick([column]));
  });
  return fc.record({
    filters: some(filter, 1),
    ordering: fc
      .uniqueArray(name, { maxLength: 3 })
      .chain((keys) => fc.tuple(...keys.map((key) => pick([key, `-${key}`])))),
    size: fc.integer({ min: 4, max: 20 }),
    keys: fc.uniqueArray(name, { maxLength: 2 }),
    aggregates: fc.uniqueArray(aggregate, { maxLength: 3, selector: String }),
  });
}

async function expectSameAnswers(app, table, rows, { filters, ordering, size, keys, aggregates }) {
  const matching = rows.filter((row) => filters.every((term) => holds(row, term)));
  const expected = sorted(matching, ordering).map(({ parent, children, ...own }) => own);
  const query = { filters: stringifyJson(filters), ordering: ordering.join() };
  expect(await app.walk(table, query, size)).toEqual(expected);
  const { body } = await app.read(table, { ...query, page: 2, page_size: size });
  expect([body.data, body.total]).toEqual([expected.slice(size, 2 * size), expected.length]);

  const calls = ['count(*)', ...aggregates.map(([name, column]) => `${name}(${column})`)];
  const groups = await app.rows(table, { filters: query.filters, _group_by: keys.join(), _aggregate: calls.join() });
  expect(groups).toEqual(parseJson(stringifyJson(grouped(matching, keys, aggregates))));
}

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const worlds = fc.sample(fc.record({ parents: randomTable('p', 12), children: randomTable('c', 30, 10) }), {
  seed: SEED,
  numRuns: 5,
});

test.each(worlds.map((world, index) => [index, world]))(
  'random schema %i answers as the reference does',
  async (index, world) => {
    const apps = await Promise.all(PROVIDERS.map((provider) => loadApp(provider, world)));
    if (index % 2 === 1) await Promise.all(apps.map(({ app }) => app.rebuild()));
    const parents = world.parents.rows.map((row) => ({
      ...row,
      children: world.children.rows.filter((child) => child.parent_id === row.id),
    }));
    const children = world.children.rows.map((row) => ({ ...row, parent: parents[row.parent_id - 1] }));
    const cases = fc.oneof(
      fc.tuple(pick(['parents']), randomQuery(namesIn(world.parents), namesIn(world.children, 'children.'))),
      fc.tuple(pick(['children']), randomQuery([...namesIn(world.children), ...namesIn(world.parents, 'parent.')], [])),
    );
    await fc.assert(
      fc.asyncProperty(cases, async ([table, query]) => {
        for (const app of apps) await expectSameAnswers(app, table, { parents, children }[table], query);
      }),
      { seed: SEED + index, numRuns: 40 },
    );
  },
);
