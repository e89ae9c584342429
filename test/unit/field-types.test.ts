import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import { castRow } from '../../contracts/records/cast-row.js';
import { castElement, castOperand } from '../../contracts/records/cast-value.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { rulesOf } from '../../contracts/schema/field-types/rules.js';
import { tableOf } from '../support/schemas.js';

const tableWith = (field) =>
  tableOf({ fields: [{ name: 'v', ...(typeof field === 'string' ? { type: field } : field) }] });

/** From the JSON text that is sent to the JSON text that is read back, or to the complaint. */
function roundTrip(field, json) {
  const table = tableWith(field);
  const { values, problems } = castRow(table, { v: parseJson(json) });
  return problems[0]?.message ?? stringifyJson(presentRow(table, values).v);
}

const european = { type: 'number', decimalChar: ',', groupChar: '.' };
const dated = (format, type = 'date') => ({ type, format });

test.each([
  ['number', '987654321987654.54321', '987654321987654.54321'],
  ['number', '"1.50"', '1.5'],
  ['number', '"-2.00E-02"', '-0.02'],
  ['number', '"+.5"', '0.5'],
  ['number', '"-0"', '0'],
  ['number', '1e21', '1000000000000000000000'],
  [european, '"1.234.567,89"', '1234567.89'],
  [european, '1.5', '1.5'],
  [{ type: 'number', bareNumber: false }, '"-$4.50 "', '-4.5'],
  [{ type: 'number', bareNumber: false }, '"Rs.50"', '50'],
  [{ type: 'number', bareNumber: false }, '"$.50"', '0.5'],
  [{ type: 'integer', groupChar: ',' }, '"1,000"', '1000'],
  ['integer', '9007199254740993', '9007199254740993'],
  ['integer', '"-9223372036854775808"', '-9223372036854775808'],
  ['integer', '"007"', '7'],
  ['integer', '""', 'null'],
  ['year', '"1833"', '1833'],
  ['string', '""', '""'],
  ['string', '"\\\\u0000 😀"', '"\\\\u0000 😀"'],
  [{ type: 'string', missingValues: [{ value: 'n/a', label: 'unknown' }] }, '"n/a"', 'null'],
  ['boolean', '"TRUE"', 'true'],
  [{ type: 'boolean', trueValues: ['yes'], falseValues: ['no'] }, '"no"', 'false'],
  ['date', '"2024-02-29"', '"2024-02-29"'],
  [dated('%d.%m.%Y'), '"9.3.2022"', '"2022-03-09"'],
  [dated('%d.%m.%Y'), '"2022-03-09"', '"2022-03-09"'],
  [dated('%Y'), '"2015"', '"2015-01-01"'],
  [dated('%j/%y'), '"60/24"', '"2024-02-29"'],
  [dated('any'), '"March 9, 2022"', '"2022-03-09"'],
  ['time', '"08:30"', '"08:30:00"'],
  ['time', '"01:00:00.120+02:00"', '"23:00:00.12"'],
  [dated('%I:%M %p', 'time'), '"12:05 AM"', '"00:05:00"'],
  ['datetime', '"2020-01-01T01:00:00+03:00"', '"2019-12-31T22:00:00Z"'],
  ['datetime', '"2020-01-01 15:00:00.123456000"', '"2020-01-01T15:00:00.123456Z"'],
  ['datetime', '"0001-01-01T05:00:10+01"', '"0001-01-01T04:00:10Z"'],
  [dated('%Y-%m-%d %H.%M.%S', 'datetime'), '"2020-05-06 07.08.09"', '"2020-05-06T07:08:09Z"'],
  ['yearmonth', '"2015-01"', '"2015-01"'],
  ['duration', '"P1Y1MT0.5S"', '"P1Y1MT0.5S"'],
  ['geopoint', '"30, 70.5"', '[30,70.5]'],
  [{ type: 'geopoint', format: 'object' }, '{"lat":-27.1,"lon":151}', '[151,-27.1]'],
  ['geojson', '{"type":"Point","coordinates":[1,2]}', '{"type":"Point","coordinates":[1,2]}'],
  ['object', '"{\\"n\\":9007199254740993}"', '{"n":9007199254740993}'],
  [{ type: 'array', arrayItem: { type: 'integer' } }, '["1",2,null]', '[1,2,null]'],
  [{ type: 'list', itemType: 'time', delimiter: ';' }, '"08:00;09:00"', '["08:00:00","09:00:00"]'],
  ['any', '"[1]"', '"[1]"'],
])('%j takes %s as %s', (field, sent, answered) => {
  expect(roundTrip(field, sent)).toBe(answered);
  expect(roundTrip(field, answered)).toBe(answered);
});

test.each([
  ['number', '"NaN"', 'finite number'],
  ['number', '"0x10"', 'finite number'],
  ['number', 'true', 'finite number'],
  ['number', '1.2345678901234567890123456789012345', '34 significant digits'],
  ['number', '1e999999999', 'exponent'],
  ['number', '"1e-400"', 'exponent'],
  ['integer', '1.5', 'an integer'],
  ['integer', '9223372036854775808', '64 bits'],
  ['integer', '1e-999', 'integer'],
  ['year', '10000', 'a year'],
  ['string', '5', 'a string'],
  ['string', '"a\\u0000b"', 'NUL'],
  ['string', '"\\ud800"', 'lone surrogate'],
  ['object', '{"a":[{"\\u0000":1}]}', 'NUL'],
  ['object', '[]', 'JSON object'],
  ['array', JSON.stringify('['.repeat(100_000)), 'nest deeper'],
  [{ type: 'string', format: 'email' }, '"a@b"', 'email'],
  [{ type: 'string', format: 'uri' }, '"no scheme"', 'URI'],
  [{ type: 'string', format: 'uuid' }, '"123"', 'UUID'],
  [{ type: 'string', format: 'binary' }, '"abc"', 'base64'],
  ['boolean', '"yes"', 'true or false'],
  ['date', '"2023-02-29"', 'a date'],
  ['date', '"2023-02-01T00:00:00Z"', 'a date'],
  ['date', '"0000-01-01"', 'a date'],
  ['time', '"24:00:00"', 'a time'],
  ['datetime', '"2020-01-01T00:00:00.0000001Z"', 'microsecond'],
  ['datetime', '"2020-01-01T00:00:00+01:75"', 'date and time'],
  ['datetime', '"9999-12-31T23:00:00-02:00"', 'date and time'],
  ['duration', '"PT"', 'duration'],
  ['geopoint', '[0,91]', 'latitude'],
  ['geojson', '{"type":"Polygon","coordinates":[1,2]}', 'GeoJSON'],
  [{ type: 'list', itemType: 'integer' }, '"1,x"', 'item 1 must be an integer'],
])('%j refuses case %#', (field, sent, reason) => {
  expect(roundTrip(field, sent)).toMatch(/^(item \d+ )?must /);
  expect(roundTrip(field, sent)).toContain(reason);
});

test.each([
  ['string', { minLength: 2 }, '"ab"', '"😀"', 'must have at least 2 characters'],
  ['array', { maxLength: 1 }, '[1]', '[1,2]', 'must have at most 1 item'],
  ['number', { minimum: '-99.99' }, '-99.99', '-99.990000000000000001', 'must be at least -99.99'],
  ['integer', { exclusiveMaximum: 5 }, '4', '5', 'must be less than 5'],
  ['date', { exclusiveMinimum: '2020-01-01' }, '"2020-01-02"', '"2020-01-01"', 'must be greater than 2020-01-01'],
  ['duration', { maximum: 'P1D' }, '"PT24H"', '"PT25H"', 'must be at most P1D'],
  ['number', { enum: ['4E4', 1] }, '40000', '4', 'must be one of "4E4", 1'],
  ['string', { pattern: 'a|ab' }, '"ab"', '"abc"', 'must match the pattern a|ab'],
  [
    'object',
    { jsonSchema: { properties: { n: { type: 'integer' } } } },
    '{"n":9007199254740993}',
    '{"n":"1"}',
    'does not fit its jsonSchema: value/n must be integer',
  ],
  [
    'array',
    { jsonSchema: { uniqueItems: true } },
    '[{"a":1},{"a":2}]',
    '[{"a":1},{"a":1}]',
    'does not fit its jsonSchema: value must NOT have duplicate items',
  ],
  [
    'array',
    { jsonSchema: { items: [{ pattern: '^a' }, { pattern: '^b' }] } },
    '["a","b"]',
    '["a","a"]',
    'does not fit its jsonSchema: value/1 must match pattern "^b"',
  ],
])('%s with %j', (type, constraints, good, bad, complaint) => {
  expect(roundTrip({ type, constraints }, good)).toBe(good);
  expect(roundTrip({ type, constraints }, bad)).toBe(complaint);
});

test('categories and the constraints of items are enforced', () => {
  expect(roundTrip({ type: 'integer', categories: [{ value: 1, label: 'low' }] }, '2')).toBe('must be one of 1');
  const arrayItem = { type: 'string', constraints: { maxLength: 1 } };
  expect(roundTrip({ type: 'array', arrayItem }, '["a","bc"]')).toBe('item 1 must have at most 1 character');
});

test('patterns and references that would take exponential time get an answer', () => {
  const text = `"${'a'.repeat(5000)}!"`;
  expect(roundTrip({ type: 'string', constraints: { pattern: '(a+)+' } }, text)).toContain('must match');
  expect(roundTrip({ type: 'any', constraints: { jsonSchema: { pattern: '^(a+)+$' } } }, text)).toContain('must match');
  const twice = (level) => ({ allOf: [1, 2].map(() => ({ $ref: `#/definitions/d${level + 1}` })) });
  const definitions = Object.fromEntries(
    Array.from({ length: 61 }, (_, n) => [`d${n}`, n < 60 ? twice(n) : { type: 'number' }]),
  );
  const jsonSchema = { definitions, $ref: '#/definitions/d0' };
  expect(roundTrip({ type: 'any', constraints: { jsonSchema } }, '1')).toContain('too many steps');
});

test('a text that is too long for its pattern is refused unread', () => {
  const text = `"${'ab'.repeat(100_000)}"`;
  expect(roundTrip({ type: 'string', constraints: { pattern: '[ab]+' } }, text)).toBe(text);
  expect(roundTrip({ type: 'string', constraints: { pattern: '[ab]*a[ab]{900}' } }, text)).toContain(
    'too long to check',
  );
});

test('a pattern that is slow on text after text is given up, until there is a pause', () => {
  const table = tableWith({ type: 'string', constraints: { pattern: 'a' } });
  const refused = () => castRow(table, { v: 'a' }).problems.length > 0;
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 200));
  onTestFinished(() => clock.mockRestore());
  expect(Array.from({ length: 10 }, refused)).toEqual([...Array(8).fill(false), true, true]);
  now += 1000;
  expect(refused()).toBe(false);
});

test('text that could be read two ways is in the format in a cell, and as answers show it in a filter', () => {
  expect(rulesOf('date').reader(dated('%Y-%d-%m'), 'cell')('2020-01-02')).toBe('2020-02-01');
  expect(roundTrip(dated('%Y-%d-%m'), '"2020-01-02"')).toBe('"2020-01-02"');
  expect(rulesOf('number').reader(european, 'cell')('1.500')).toBe(1500);
  expect(castOperand(tableWith(european).schema.fields[1]!, '1.500')).toEqual({ value: 1.5 });
});

test('an operand is held to the type, but not to constraints', () => {
  const field = (descriptor) => tableWith(descriptor).schema.fields[1]!;
  expect(castOperand(field({ type: 'integer', constraints: { minimum: 5 } }), '1')).toEqual({ value: 1 });
  expect(castOperand(field('integer'), '')).toEqual({ problem: 'must be an integer' });
  expect(castOperand(field('datetime'), '2024-01-01T03:00:00 03:00')).toEqual({ value: '2024-01-01T00:00:00.000000Z' });
  expect(castElement(field({ type: 'list', itemType: 'time' }), '08:00')).toEqual({ value: '08:00:00' });
});

test('stored instants sort as text in the order of time, whatever offset they were sent with', () => {
  const field = tableWith('datetime').schema.fields[1]!;
  const instant = fc.date({ min: new Date('0002-01-01'), max: new Date('9998-01-01'), noInvalidDate: true });
  fc.assert(
    fc.property(instant, fc.integer({ min: 0, max: 9 }), (date, hours) => {
      const local = new Date(date.getTime() - hours * 3_600_000).toISOString().replace('Z', `-0${hours}:00`);
      expect(castOperand(field, local)).toEqual({ value: date.toISOString().replace('Z', '000Z') });
    }),
    { seed: 1, numRuns: 300 },
  );
});
