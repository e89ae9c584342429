import { expect, onTestFinished, test, vi } from 'vitest';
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

test('many items, short and long, come out whole and in order', () => {
  const items = Array.from({ length: 1000 }, (_, n) => (n % 200 === 70 ? 'x'.repeat(9_000_000) : { n }));
  const lists = jsonLists(items);
  expect(lists.length).toBeGreaterThan(4);
  expect(lists.map(({ start }) => start)).toEqual([0, ...lists.slice(0, -1).map(({ end }) => end)]);
  expect(lists.at(-1)!.end).toBe(1000);
  for (const { text, start, end } of lists) expect(text === JSON.stringify(items.slice(start, end))).toBe(true);
});

test('a long list is never held as one text', () => {
  const stringify = JSON.stringify;
  let longest = 0;
  const spy = vi.spyOn(JSON, 'stringify').mockImplementation((value) => {
    const text = stringify(value);
    longest = Math.max(longest, text.length);
    return text;
  });
  onTestFinished(() => spy.mockRestore());
  jsonLists(Array(400).fill('x'.repeat(100_000)));
  expect(longest).toSatisfy((length) => length > 0 && length < 8_000_000);
});
