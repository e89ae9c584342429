import { isJsonObject, type Json } from './json.js';
import { ExactNumber, toDecimal } from './numbers.js';

export const MAX_DIGITS = 34;
const MAX_EXPONENT = 308;

// With the `u` flag a surrogate range matches only halves that have no partner.
const UNSTORABLE_CHARACTER = /[\0\ud800-\udfff]/u;

/** Why some store could not hold this value exactly, or undefined if all can. */
export function whyUnstorable(value: Json): string | undefined {
  if (typeof value === 'string') {
    const character = UNSTORABLE_CHARACTER.exec(value)?.[0];
    if (character === undefined) return undefined;
    return character === '\0' ? 'must not contain the NUL character' : 'must not contain a lone surrogate';
  }
  if (value instanceof ExactNumber) return whyOutOfRange(value);
  if (Array.isArray(value)) return firstReason(value);
  return isJsonObject(value) ? (firstReason(Object.keys(value)) ?? firstReason(Object.values(value))) : undefined;
}

function firstReason(values: readonly Json[]): string | undefined {
  for (const value of values) {
    const reason = whyUnstorable(value);
    if (reason) return reason;
  }
  return undefined;
}

function whyOutOfRange(value: ExactNumber): string | undefined {
  const decimal = toDecimal(value);
  if (!decimal.isFinite() || decimal.isZero() || Math.abs(decimal.e) > MAX_EXPONENT) {
    return `must have an exponent between -${MAX_EXPONENT} and ${MAX_EXPONENT}`;
  }
  return decimal.sd() > MAX_DIGITS ? `must have at most ${MAX_DIGITS} significant digits` : undefined;
}
