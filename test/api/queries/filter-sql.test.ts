// A write is judged by `matches` and a read by SQL, so the two must agree on every filter and every row.
import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { matches } from '../../../contracts/filters/matches.js';
import { parseJson, stringifyJson } from '../../../contracts/json/json.js';
import { filterSql } from '../../../storage/postgres/filter-sql.js';
import { COLUMN_TYPES } from '../../../storage/postgres/layout.js';
import { LITERALS, Parameters } from '../../../storage/postgres/parameters.js';

const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'a%b',
  'a_b',
  'a\\',
  "it's",
  '"{,}"',
  'É',
  'é',
  'ΟΔΟΣ',
  'οδος',
  'ß',
  'İ',
  '\uffee',
  '😀',
  '5',
  'NULL',
];
const NUMBERS = parseJson(
  '[0, -1, 5, 2.5, 1e-7, 9007199254740993, 9007199254740992, 9223372036854775808, 0.10000000000000000001]',
);
const STRUCTURES = parseJson(
  '[[], [5], [5, "a"], [null], [[5]], [{"a": 5, "b": 1}], [{"a": 5}], {}, {"a": 5}, {"a": "É"}, {"a": null}, {"0": true, "a": [5]}]',
);
const ANYTHING = [TEXTS, NUMBERS, true, false, STRUCTURES, STRUCTURES].flat();

const POOLS = {
  string: TEXTS,
  integer: parseJson('[0, -1, 5, 9007199254740993, 9007199254740992]'),
  number: NUMBERS,
  boolean: [true, false],
  date: ['0001-01-01', '2024-02-29', '9999-12-31'],
  time: ['00:00:00.000000', '08:30:00.500000'],
  datetime: ['0099-01-01T00:00:00.000000Z', '2024-02-29T08:30:00.000001Z'],
  array: STRUCTURES.filter(Array.isArray),
  any: ANYTHING,
};
const fields = Object.keys(POOLS).map((type, index) => ({ id: `f${index + 1}`, name: type, type, options: {} }));
const schema = { fields, indexes: [{ method: 'gin', fields: ['f8', 'f9'] }] };

const pick = (pool) => fc.constantFrom(...pool);
const rows = fc.sample(
  fc.record(Object.fromEntries(fields.map(({ id, type }) => [id, pick(POOLS[type])])), {
    requiredKeys: [],
    noNullPrototype: true,
  }),
  { seed: 1, numRuns: 150 },
);

const operand = fc.oneof(
  pick(fields).map(({ id }) => ({ field: id })),
  fc.record({
    field: pick(['f1', 'f8', 'f9']),
    path: fc.array(pick(['a', '0', '1', '-1']), { minLength: 1, maxLength: 2 }),
  }),
);
const valueFor = ({ field, path }) => {
  const { type } = fields.find(({ id }) => id === field);
  return pick(
    ['date', 'time', 'datetime'].includes(type)
      ? POOLS[type]
      : path
        ? [5, 'a', 'É', true, ...ANYTHING]
        : [...POOLS[type], 2.5, 'a'],
  );
};
const comparison = pick(['eq', 'gt', 'gte', 'lt', 'lte']);
const leaf = operand.chain((one) =>
  fc
    .oneof(
      fc.constant({ kind: 'isNull' }),
      fc.record({ kind: pick(['compare']), comparison, value: valueFor(one) }),
      fc.record({ kind: pick(['compareFields']), comparison, other: operand }),
      fc.record({ kind: pick(['in']), values: fc.array(valueFor(one), { maxLength: 3 }) }),
      fc.record({
        kind: pick(['text']),
        test: pick(['equals', 'contains', 'startsWith', 'endsWith', 'like']),
        text: pick([...TEXTS, '%', '_', '%σ', 'a\\%b', '_%_', 'i', '2024-02', ':00.5']),
        ignoreCase: fc.boolean(),
      }),
      fc.record({
        kind: pick(['array']),
        test: pick(['containsAll', 'containedBy', 'overlaps']),
        values: fc.array(pick([5, 'a', [5], { a: 5 }]), { maxLength: 2 }),
      }),
    )
    .map((test) => ({ ...test, operand: one })),
);
const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    { weight: 4, arbitrary: leaf },
    fc.record({ kind: pick(['not']), term: tie('filter') }),
    fc.record({ kind: pick(['and', 'or']), terms: fc.array(tie('filter'), { maxLength: 2 }) }),
  ),
}));

let client;

beforeAll(async () => {
  client = new pg.Client(inject('varve').postgresUrl);
  await client.connect();
  const columns = fields.map(({ id, type }) => `${id} ${COLUMN_TYPES[type]}`);
  await client.query(`CREATE TEMPORARY TABLE sample (n integer, data jsonb, ${columns.join(', ')})`);
  await client.query('INSERT INTO sample SELECT * FROM jsonb_populate_recordset(NULL::sample, $1)', [
    stringifyJson(rows.map((values, n) => ({ n, data: values, ...values }))),
  ]);
});

afterAll(() => client.end());

test.each([
  ['columns', 'parameters'],
  ['document', 'parameters'],
  ['document', 'literals'],
])('SQL on %s, with %s, selects the rows that match in memory', async (form, binding) => {
  await fc.assert(
    fc.asyncProperty(filter, async (tree) => {
      const parameters = new Parameters();
      const where = filterSql(tree, { schema, form, alias: 's' }, binding === 'literals' ? LITERALS : parameters);
      const found = await client.query(`SELECT n FROM sample s WHERE ${where} ORDER BY n`, parameters.values);
      expect(found.rows.map(({ n }) => n)).toEqual(rows.flatMap((values, n) => (matches(tree, values) ? [n] : [])));
    }),
    { seed: 2, numRuns: 700 },
  );
});
