import { expect, test } from 'vitest';
import { jsonLists } from '../../storage/postgres/json-lists.js';

test('a short list stays whole, and an empty one makes none', () => {
  expect(jsonLists([1, { a: 'b' }])).toEqual([{ text: '[1,{"a":"b"}]', start: 0, end: 2 }]);
  expect(jsonLists([])).toEqual([]);
});

test('a long list is cut between its items, in order', () => {
  const items = ['a', 'b', 'c', 'd', 'e'].map((letter) => letter.repeat(5_000_000));
  const letters = (text) => JSON.parse(text).map((item) => item[0]);
  expect(jsonLists(items).map(({ text, start, end }) => [letters(text), start, end])).toEqual([
    [['a', 'b'], 0, 2],
    [['c', 'd'], 2, 4],
    [['e'], 4, 5],
  ]);
});
