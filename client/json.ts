const DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** A number that a double cannot hold. It is sent as a JSON number, with every digit. */
export class ExactNumber {
  constructor(readonly digits: string) {
    if (!DECIMAL.test(digits)) throw new TypeError(`'${digits}' is not a decimal number`);
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    return this.digits;
  }
}

/** A plain number whenever that loses nothing. */
export type Numeric = number | ExactNumber;

export type Json = null | boolean | Numeric | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

/** What can be sent. A `Date` is sent as an instant in UTC. */
export type JsonInput = Json | bigint | Date | readonly JsonInput[] | { readonly [key: string]: JsonInput | undefined };

/** Not `randomUUID`, which browsers withhold from pages on plain HTTP. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

// Exact numbers pass through the native functions as marked strings. No data can imitate a mark that it never sees.
const MARK = `${randomId()}:`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const LONG_NUMBER = /[\d.]{16}|\d[eE][+-]?\d/;

function fitsDouble(digits: string): boolean {
  const rounded = Number(digits);
  return !LONG_NUMBER.test(digits) || (String(rounded) === digits && Math.abs(rounded) <= Number.MAX_SAFE_INTEGER);
}

export function parseJson(text: string): Json {
  const plain = JSON.parse(text) as Json;
  if (!LONG_NUMBER.test(text)) return plain;
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || fitsDouble(token) ? token : `"${MARK}${token}"`,
  );
  if (marked.length === text.length) return plain;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? new ExactNumber(value.slice(MARK.length)) : value,
  ) as Json;
}

export function stringifyJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, markExact, indent).replace(MARKED, '$1');
}

function markExact(this: Record<string, unknown>, key: string, converted: unknown): unknown {
  const value = this[key];
  if (value instanceof ExactNumber || typeof value === 'bigint') return MARK + value.toString();
  // Either would silently become null.
  if ((typeof value === 'number' || value instanceof Date) && !Number.isFinite(Number(value))) {
    throw new TypeError(`${String(value)} cannot be sent as JSON, in '${key}'`);
  }
  return converted;
}

/** A value as a URL or a form spells it. */
export function textOf(value: JsonInput): string {
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'string' ? value : stringifyJson(value);
}
