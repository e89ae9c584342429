// Few distinct values, with nulls, absences and wrong types among them, so that conditions often hit the edges.
import fc from 'fast-check';

const number = fc.integer({ min: 3, max: 7 });
const text = fc.constantFrom('', 'a', 'ab', 'B', 'é', '%');
const texts = fc.array(text, { maxLength: 3 });
const instant = fc.constantFrom('2020-01-01T00:00:00Z', '2020-01-01T00:00:00.5Z', '2021-06-01T12:00:00+02:00');
const anything = fc.oneof(number, text, texts, fc.boolean(), fc.constant(null));
const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 5 }, { arbitrary: anything, weight: 1 });
const nullable = (values) => fc.option(values, { freq: 4 });

export const row = fc.record({
  n: nullable(number),
  s: nullable(text),
  b: nullable(fc.boolean()),
  at: nullable(instant),
  tags: nullable(texts),
  doc: nullable(fc.record({ level: anything, other: anything }, { requiredKeys: [] })),
});

const known = (values, attribute) =>
  fc.oneof(
    values.map((value) => JSON.stringify(value)),
    fc.constant(`P.attr.${attribute}`),
  );
const comparison = fc.constantFrom('==', '!=', '<', '<=', '>', '>=');
const words = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
const compared = (field, other) =>
  fc.oneof(words(field, ' ', comparison, ' ', other), words(other, ' ', comparison, ' ', field));
const list = known(texts, 'list');
const listField = fc.constantFrom('R.attr.tags', 'R.attr.doc.level');
const textField = fc.constantFrom('R.attr.s', 'R.attr.doc.level');

const test = fc.oneof(
  compared('R.attr.n', known(number, 'number')),
  compared(textField, known(text, 'text')),
  compared('R.attr.doc.level', known(number, 'number')),
  compared('R.attr.doc.level', 'R.attr.doc.other'),
  compared('R.attr.n', 'R.attr.id'),
  compared('timestamp(R.attr.at)', words('timestamp(', known(instant, 'instant'), ')')),
  words(fc.constantFrom('R.attr.n', 'R.attr.at', 'R.attr.tags', 'R.attr.doc.level'), ' == null'),
  words(listField, ' == ', list),
  words(textField, ' in ', list),
  words(known(text, 'text'), ' in ', listField),
  words(textField, fc.constantFrom('.startsWith(', '.endsWith(', '.contains('), known(text, 'text'), ')'),
  words('hasIntersection(', listField, ', ', list, ')'),
  words(listField, '.isSubset(', list, ')'),
  words(list, '.isSubset(', listField, ')'),
  fc.constantFrom('R.attr.b', 'R.attr.doc.level', 'P.attr.number > 4', '"a" in P.roles'),
);

const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    test,
    words('!(', tie('condition'), ')'),
    words('(', tie('condition'), fc.constantFrom(') && (', ') || ('), tie('condition'), ')'),
  ),
}));

const roles = fc.subarray(['a', 'b', 'c', 'user'], { minLength: 1 });
const rules = (denies, size) => fc.array(fc.record({ denies: fc.constant(denies), condition, roles }), size);

export const trial = fc.record({
  rules: fc
    .tuple(rules(false, { minLength: 1, maxLength: 3 }), rules(true, { maxLength: 1 }))
    .map((both) => both.flat()),
  roles: fc.subarray(['a', 'b', 'c']),
  attributes: fc.record(
    { number: mostly(number), text: mostly(text), list: mostly(texts), instant: mostly(instant) },
    { requiredKeys: ['number', 'list'] },
  ),
});
