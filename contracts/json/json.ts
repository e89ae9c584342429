// JSON that keeps every digit. It wraps the native parser because the lossless libraries are several times slower,
// drop a key named `__proto__`, and take a user's look-alike object for one of their numbers.
import { randomUUID } from 'node:crypto';
import { ExactNumber, toNumeric, withExactNumbersAs } from './numbers.js';

export type Json = null | boolean | number | ExactNumber | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

// Never leaves the process, so no input can imitate it.
const MARK = `exact-${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const MAY_LOSE_DIGITS = /(?:^|[:,[])\s*-?(?:[\d.]{16}|[\d.]+[eE])/;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;

export function parseJson(text: string): Json {
  // Parsed first in any case, so that a syntax error speaks of the text as it was sent.
  const rounded = JSON.parse(text) as Json;
  if (!MAY_LOSE_DIGITS.test(text)) return rounded;
  const marked = markExactNumbers(text);
  return marked === undefined ? rounded : (JSON.parse(marked, reviveMarked) as Json);
}

export function stringifyJson(value: unknown): string {
  return serialize(value, undefined);
}

export function indentedJson(value: unknown): string {
  return serialize(value, 2);
}

function serialize(value: unknown, indent: number | undefined): string {
  let exactNumbers = 0;
  const text = withExactNumbersAs(
    (exact) => {
      exactNumbers++;
      return MARK + exact.digits;
    },
    () => JSON.stringify(value, undefined, indent),
  );
  return exactNumbers === 0 ? text : text.replace(MARKED, '$1');
}

/** The same text for equal values, whatever the order of their keys. */
export function canonicalJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (!isJsonObject(value)) return value instanceof ExactNumber ? value.digits : JSON.stringify(value);
  const members = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonicalJson(value[key] ?? null)}`);
  return `{${members.join(',')}}`;
}

export function sameJson(left: Json | undefined, right: Json | undefined): boolean {
  if (left === right) return true;
  return canonicalJson(left ?? null) === canonicalJson(right ?? null);
}

/** The same, for JSON that has a type of its own, such as a schema. */
export function sameData<Data>(left: Data, right: Data): boolean {
  return sameJson(left as Json, right as Json);
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber);
}

/** Reads a key that a user chose, which may be `constructor` or `__proto__`. */
export function getOwn(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Writes a key that a user chose. */
export function setOwn(object: JsonObject, key: string, value: Json): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Scans without parsing, so that hostile nesting is refused before anything recurses into it. */
export function nestsDeeperThan(text: string, limit: number): boolean {
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x22) index = closingQuote(text, index);
    else if (code === 0x5d || code === 0x7d) depth--;
    else if ((code === 0x5b || code === 0x7b) && ++depth > limit) return true;
  }
  return false;
}

function closingQuote(text: string, opening: number): number {
  for (let quote = text.indexOf('"', opening + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(quote - 1 - backslashes) === 0x5c) backslashes++;
    if (backslashes % 2 === 0) return quote;
  }
  return text.length;
}

function markExactNumbers(text: string): string | undefined {
  let marked = '';
  let copied = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let token = QUOTE_OR_NUMBER.exec(text); token; token = QUOTE_OR_NUMBER.exec(text)) {
    if (token[0] === '"') {
      QUOTE_OR_NUMBER.lastIndex = closingQuote(text, token.index) + 1;
      continue;
    }
    const value = toNumeric(token[0]);
    if (typeof value === 'number') continue;
    marked += `${text.slice(copied, token.index)}"${MARK}${value.digits}"`;
    copied = QUOTE_OR_NUMBER.lastIndex;
  }
  return marked === '' ? undefined : marked + text.slice(copied);
}

function reviveMarked(_key: string, value: unknown): unknown {
  return typeof value === 'string' && value.startsWith(MARK) ? new ExactNumber(value.slice(MARK.length)) : value;
}
