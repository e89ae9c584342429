import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalJson, nestsDeeperThan, parseJson, stringifyJson } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';

const seeded = { seed: 20261221, numRuns: 500 };

test('a number keeps its value, and equal numbers get one spelling', () => {
  const number = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,24})?([eE][+-]?\d{1,2})?$/);
  fc.assert(
    fc.property(number, (text) => {
      const written = stringifyJson(parseJson(`{"a\\"1e5": [ ${text}]}`));
      expect(new Decimal(/\[(.*)\]/.exec(written)![1]!).eq(text)).toBe(true);
      expect(canonicalJson(parseJson(text))).toBe(canonicalJson(parseJson(new Decimal(text).toFixed())));
    }),
    seeded,
  );
});

test('anything else comes through as the native parser gives it', () => {
  fc.assert(
    fc.property(fc.json(), (json) => {
      const text = `[12345678901234567890,${json}]`;
      expect(JSON.stringify(JSON.parse(stringifyJson(parseJson(text))))).toBe(JSON.stringify(JSON.parse(text)));
    }),
    seeded,
  );
});

test('digits in text, look-alike objects and __proto__ stay what they are', () => {
  const text = '{"__proto__":{"digits":"1"},"s":"[12345678901234567890,\\\\","n":12345678901234567890}';
  expect(stringifyJson(parseJson(text))).toBe(text);
});

test.each(['1e400', '1e-400', '1e99999999999999999999', '1e-99999999999999999999', '1'.repeat(35)])(
  '%s is not rounded into something storable',
  (text) => expect(whyUnstorable(parseJson(text))).toMatch(/exponent|digits/),
);

test('nesting is counted outside strings only', () => {
  expect([nestsDeeperThan('[[{"a":"[[\\"[["}],[]]', 3), nestsDeeperThan('[[{"a":[]}]]', 3)]).toEqual([false, true]);
});
