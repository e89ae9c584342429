// Awkward rows, and any filter tree over them, for holding each compiler to `matches`.
import fc from 'fast-check';
import { parseJson } from '../../../contracts/json/json.js';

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
export const fields = Object.keys(POOLS).map((type, index) => ({ id: `f${index + 1}`, name: type, type, options: {} }));
export const schema = { fields, indexes: [{ method: 'gin', fields: ['f8', 'f9'] }] };

const pick = (pool) => fc.constantFrom(...pool);
export const rows = fc.sample(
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
export const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    { weight: 4, arbitrary: leaf },
    fc.record({ kind: pick(['not']), term: tie('filter') }),
    fc.record({ kind: pick(['and', 'or']), terms: fc.array(tie('filter'), { maxLength: 2 }) }),
  ),
}));
