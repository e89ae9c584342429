// A row as a document. Its values are under their stored keys, and whatever starts with `_` is ours.
import { Decimal128, Long, type Document } from 'mongodb';
import { compareText } from '../../contracts/filters/text.js';
import { isJsonObject, setOwn, type Json } from '../../contracts/json/json.js';
import { ExactNumber, toDecimal, toNumeric } from '../../contracts/json/numbers.js';
import { MAX_DIGITS } from '../../contracts/json/storable.js';
import { UNDECLARED_PREFIX, type Values } from '../../contracts/records/row.js';

export interface RowDocument extends Document {
  /** The row's id. */
  _id: number;
  _version: number;
  /** A deleted row keeps its version and nothing else, so that a late write cannot bring it back. */
  _deleted?: true;
}

export const LIVE_ROWS = { _deleted: { $exists: false } };

/** No `values` makes the mark of a deleted row. */
export function toDocument(row: number, version: number, values: Values | undefined): RowDocument {
  if (!values) return { _id: row, _version: version, _deleted: true };
  const document: RowDocument = { _id: row, _version: version };
  let undeclared: string[] | undefined;
  for (const key in values) {
    if (key.startsWith(UNDECLARED_PREFIX)) (undeclared ??= []).push(key);
    else document[key] = toBson(values[key] ?? null);
  }
  for (const key of undeclared?.sort(byLengthAndBytes) ?? []) document[escapeKey(key)] = toBson(values[key] ?? null);
  return document;
}

export function valuesOf(document: Document): Values {
  const values: Values = {};
  for (const key in document) {
    if (!key.startsWith('_') && document[key] !== null) values[unescapeKey(key)] = fromBson(document[key]);
  }
  return values;
}

/** A double is never stored: it would not equal the decimal that it was written as. */
export function toBson(value: Json): unknown {
  if (typeof value === 'number') {
    if ((value | 0) === value) return value | 0;
    return Number.isSafeInteger(value) ? Long.fromNumber(value) : Decimal128.fromString(String(value));
  }
  if (value instanceof ExactNumber) {
    return Decimal128.fromString(value.digits.length > MAX_DIGITS ? toDecimal(value).toExponential() : value.digits);
  }
  if (Array.isArray(value)) return value.map(toBson);
  if (!isJsonObject(value)) return value;
  // MongoDB's equality minds the order of keys. This one is also that of PostgreSQL's answers.
  const keys = Object.keys(value).sort(byLengthAndBytes);
  return Object.fromEntries(keys.map((key) => [escapeKey(key), toBson(value[key] ?? null)]));
}

export function fromBson(value: unknown): Json {
  if (typeof value !== 'object' || value === null) return value as Json;
  if (value instanceof Decimal128 || value instanceof Long) return toNumeric(value.toString());
  if (Array.isArray(value)) return value.map(fromBson);
  const object = {};
  for (const [key, member] of Object.entries(value)) setOwn(object, unescapeKey(key), fromBson(member));
  return object;
}

/** Takes the meaning out of `.` and `$`, and out of `_bsontype` and `__proto__`, which the driver would act on. */
export function escapeKey(key: string): string {
  return key.replace(/[%.$\0]|^_/g, (mark) => `%${mark.charCodeAt(0).toString(16).padStart(2, '0')}`) || '%';
}

function unescapeKey(key: string): string {
  if (!key.includes('%')) return key;
  return key.replace(/%([0-9a-f]{2})?/g, (_escape, code?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : '',
  );
}

function byLengthAndBytes(left: string, right: string): number {
  return Buffer.byteLength(left) - Buffer.byteLength(right) || compareText(left, right);
}
