// A parser takes a text or refuses it. Any other error would be a 500.
import { expect, test } from 'vitest';
import { Refusal } from '../../contracts/errors.js';
import { checkTemplate } from '../../contracts/modules/query-template.js';
import { describeSchema } from '../../contracts/schema/describe-schema.js';
import { render } from '../../query-service/analytics/render.js';
import { cases, garbledJson, garbledText } from '../support/garble.js';
import { SHOP, tableOf } from '../support/schemas.js';

const fields = [
  { name: 'id', type: 'integer', constraints: { minimum: 1, enum: [1, 2] } },
  { name: 'name', type: 'string', format: 'email', constraints: { pattern: '.+', maxLength: 50, unique: true } },
  { name: 'price', type: 'number', decimalChar: ',', groupChar: '.', default: 1, missingValues: ['-'] },
  { name: 'done', type: 'boolean', trueValues: ['y'], falseValues: ['n'] },
  { name: 'due on', type: 'date', format: '%d/%m/%Y', constraints: { maximum: '31/12/2999' } },
  { name: 'details', type: 'object', constraints: { jsonSchema: { properties: { a: { pattern: '^a' } } } } },
  { name: 'tags', type: 'array', arrayItem: { type: 'string' } },
  { name: 'parent', type: 'integer', categories: [{ value: 1, label: 'One' }] },
];

function expectTakenOrRefused(inputs, parse) {
  const outcomes = new Set();
  for (const input of inputs) {
    try {
      parse(input);
      outcomes.add('taken');
    } catch (error) {
      expect(error, JSON.stringify(input.change ?? input)).toBeInstanceOf(Refusal);
      outcomes.add('refused');
    }
  }
  expect(outcomes).toEqual(new Set(['taken', 'refused']));
}

/** What is taken must be taken again as it is shown. */
function resolveTwice(descriptor) {
  const shown = describeSchema(tableOf(descriptor), SHOP);
  expect(() => tableOf(shown)).not.toThrow();
}

const withIndex = (index) => ({ fields: fields.map(({ name, type }) => ({ name, type })), indexes: [index] });

test("an index's condition", () => {
  const texts = garbledText(
    `done AND (price BETWEEN 1 AND 2.5 OR name <> 'it''s') AND NOT "due on" IS NULL`,
    `id IN (1, -2) OR details->'a'->>'b' = 'c' OR "due on" >= '2024-01-31'`,
  );
  expectTakenOrRefused(cases(texts, 1000), (where) => resolveTwice(withIndex({ fields: ['id'], where })));
});

test("an index's expression", () => {
  const texts = garbledText(`lower(trim(name)) DESC, "due on"`, `(details->'a'->>0), upper(details->>'b') ASC`);
  expectTakenOrRefused(cases(texts, 1000), (expression) => resolveTwice(withIndex({ expression })));
});

test('a schema', () => {
  const schemas = garbledJson({
    fields,
    primaryKey: ['id'],
    uniqueKeys: [['name', 'price']],
    foreignKeys: [
      { fields: ['parent'], reference: { resource: '', fields: ['id'] }, 'x-actions': { onDelete: 'CASCADE' } },
    ],
    indexes: [{ name: 'open', fields: ['price'], where: 'NOT done', type: 'btree' }],
    search_fields: [{ field: 'name', weight: 'A' }],
    graph: { types: [{ name: 'likes', constraints: { max_outgoing: 1 }, metadata: { fields: [{ name: 'why' }] } }] },
  });
  expectTakenOrRefused(cases(schemas, 400), ({ json }) => resolveTwice(json));
});

test('a query template, whose parameters never become SQL', () => {
  const texts = garbledText(
    `SELECT '%{{ a }}%', "x" FROM t WHERE n > {{ n | default(1.5) }} {% if a %}AND s = {{ a }}{% elif not n %}-- c\n{% else %}/* d */{% endif %}`,
    `SELECT $q$ {{ a }} $q$, E'it\\'s', {{ list }}, {{ b | default('x') }}`,
  );
  expectTakenOrRefused(cases(texts, 1000), (text) => {
    checkTemplate(text);
    expect(render(text, { a: 'SPLICED', list: ['SPLICED'] }).text).not.toContain('SPLICED');
  });
});
