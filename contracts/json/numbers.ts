import { Decimal } from 'decimal.js';

let replaceExact: ((value: ExactNumber) => string) | undefined;

/** A number that a double cannot hold. `digits` is canonical: plain decimal notation with no spare zeros. */
export class ExactNumber {
  constructor(readonly digits: string) {}

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    return replaceExact ? replaceExact(this) : this.digits;
  }
}

/** Each value has one form: a plain number whenever that is lossless. So equal numbers have equal JSON. */
export type Numeric = number | ExactNumber;

/** Beyond this exponent a number is out of range, and is not spelled out: `1e999999999` would fill the memory. */
const LARGEST_SPELLED_EXPONENT = 400;

export function isNumeric(value: unknown): value is Numeric {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** Reads decimal text, which must be a well-formed number, without losing a digit. */
export function toNumeric(text: string): Numeric {
  const rounded = Number(text);
  if (text.length < 16 && !text.includes('e') && !text.includes('E')) return rounded === 0 ? 0 : rounded;
  const exact = new Decimal(text);
  const underflowed = exact.isZero() && /^[^e]*[1-9]/i.test(text);
  if (underflowed || !exact.isFinite() || Math.abs(exact.e) > LARGEST_SPELLED_EXPONENT) return new ExactNumber(text);
  if (Math.abs(rounded) <= Number.MAX_SAFE_INTEGER && exact.eq(rounded)) return rounded === 0 ? 0 : rounded;
  return new ExactNumber(exact.toFixed());
}

export function toDecimal(value: Numeric): Decimal {
  return new Decimal(typeof value === 'number' ? value : value.digits);
}

export function compareNumeric(left: Numeric, right: Numeric): number {
  if (typeof left === 'number' && typeof right === 'number') return Math.sign(left - right);
  return toDecimal(left).cmp(toDecimal(right));
}

/** Runs a synchronous `JSON.stringify` in which each exact number is written as `replace` says. */
export function withExactNumbersAs<T>(replace: (value: ExactNumber) => string, serialize: () => T): T {
  replaceExact = replace;
  try {
    return serialize();
  } finally {
    replaceExact = undefined;
  }
}
