import { expect, test } from 'vitest';
import { parseJson, stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import { DEFAULT_LIMITS } from '../../contracts/limits.js';
import { castRow, checkRow, defaultValues } from '../../contracts/records/cast-row.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { formatRowKey, parseRowKey, rowKeyFrom } from '../../contracts/records/row-key.js';
import { tableOf } from '../support/schemas.js';

const STOCK = {
  fields: [
    { name: 'shop', type: 'string' },
    { name: 'sku', type: 'integer' },
    { name: 'note', type: 'string', constraints: { required: true } },
    { name: 'fed', type: 'boolean', default: false },
  ],
  primaryKey: ['shop', 'sku'],
};
const stock = tableOf(STOCK);
const check = (table, values, excused?) => checkRow(table, values, DEFAULT_LIMITS, excused);

test('a cast holds only what was given, and keeps an explicit null', () => {
  expect(castRow(stock, { sku: '7', fed: null })).toEqual({ values: { f2: 7, f4: null }, problems: [] });
  expect(defaultValues(stock)).toEqual({ f4: false });
});

test('an empty string is a value in JSON, unless the schema says that it is missing', () => {
  expect(castRow(stock, { note: '' }).values).toEqual({ f3: '' });
  expect(castRow(tableOf({ ...STOCK, missingValues: [''] }), { note: '' }).values).toEqual({ f3: null });
});

test('an undeclared field is refused by a flat table and kept by the others', () => {
  expect(castRow(stock, { extra: 1 }).problems).toEqual([{ field: 'extra', message: 'is not a field of this table' }]);
  const loose = tableOf(STOCK, { provider: 'jsonb' });
  const { values } = castRow(loose, { f1: 1, shop: 'a' });
  expect(presentRow(loose, values)).toEqual({ shop: 'a', sku: null, note: null, fed: null, f1: 1 });
  expect(castRow(loose, { extra: ['\0'] }).problems).toHaveLength(1);
});

test.each([[['__proto__', 'constructor']], [['other']]])('any name is a plain key, with %j declared', (names) => {
  const table = tableOf({ fields: names.map((name) => ({ name, type: 'any' })) }, { provider: 'jsonb' });
  const { values } = castRow(table, parseJson('{"__proto__":{"a":1},"constructor":2}') as JsonObject);
  expect(stringifyJson(presentRow(table, values))).toContain('"__proto__":{"a":1},"constructor":2}');
});

test('a value from before a change of type is shown as it is', () => {
  const table = tableOf({ fields: [{ name: 'at', type: 'datetime' }] });
  for (const old of [5, 'ends in zeros 1.000000Z', [1]]) expect(presentRow(table, { f2: old }).at).toEqual(old);
});

test('a complete row has every part of its key and every required field that is not excused', () => {
  expect(check(stock, { f1: 'north', f2: null })).toEqual([
    { field: 'sku', message: 'is required' },
    { field: 'note', message: 'is required' },
  ]);
  expect(check(stock, { f1: 'north', f2: 1 }, new Set(['f3']))).toEqual([]);
});

test('what a store could not hold or index is refused', () => {
  const row = { f1: 'a', f2: 1, f3: 'x' };
  expect(check(stock, { ...row, f3: 'é'.repeat(500_000) })).toEqual([]);
  expect(check(stock, { ...row, f3: 'é'.repeat(530_000) })[0]!.message).toContain('VARVE_MAX_ROW_BYTES');
  expect(check(stock, { ...row, f1: 'é'.repeat(1024) })).toEqual([]);
  expect(check(stock, { ...row, f1: 'é'.repeat(1025) })).toMatchObject([{ field: 'shop' }]);
  const indexed = (type) => tableOf({ ...STOCK, indexes: [{ fields: ['note'], type }] });
  expect(check(indexed('btree'), { ...row, f3: 'x'.repeat(3000) })).toMatchObject([{ field: 'note' }]);
  expect(check(indexed('hash'), { ...row, f3: 'x'.repeat(3000) })).toEqual([]);
});

test('a very wide row is refused only where it is kept in columns', () => {
  const descriptor = { fields: Array.from({ length: 500 }, (_, n) => ({ name: `c${n}`, type: 'string' })) };
  const filled = (text) => ({ ...Object.fromEntries(descriptor.fields.map((_, n) => [`f${n + 2}`, text])), f1: 1 });
  expect(check(tableOf(descriptor), filled('short'))).toEqual([]);
  expect(check(tableOf(descriptor), filled('x'.repeat(20)))[0]!.message).toContain('8 kB');
  expect(check(tableOf(descriptor, { provider: 'jsonb' }), filled('x'.repeat(20)))).toEqual([]);
});

test('a composite key is split at commas before it is decoded', () => {
  expect(formatRowKey(stock, { f1: 'a,b/%', f2: 7 })).toBe('a%2Cb%2F%25,7');
  expect(parseRowKey(stock, 'a%2Cb%2F%25,7')).toEqual(['a,b/%', 7]);
  for (const segment of ['a', 'a,b', 'a,1,2', '%E0,1', '%00,1']) expect(parseRowKey(stock, segment)).toBeUndefined();
  expect(rowKeyFrom(stock, ['a', '7'])).toEqual(['a', 7]);
  expect(rowKeyFrom(stock, 'a,7')).toEqual(['a', 7]);
  expect(rowKeyFrom(stock, ['a', null])).toBeUndefined();
});

test('a single key may hold a comma, and in JSON is not decoded', () => {
  const single = tableOf({ ...STOCK, primaryKey: 'shop' });
  expect(parseRowKey(single, 'a,b')).toEqual(['a,b']);
  expect(rowKeyFrom(single, '50%25')).toEqual(['50%25']);
  expect(rowKeyFrom(single, ['a'])).toEqual(['a']);
});
