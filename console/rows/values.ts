// Values go between text and JSON without ever being a `Date` or a rounded number.
import { ExactNumber, parseJson, stringifyJson, type Json, type JsonObject } from '../../client/index.js';
import type { Field, Schema } from '../api/types.js';

export const NUMERIC_TYPES = new Set(['integer', 'number', 'year']);
export const JSON_TYPES = new Set(['object', 'array', 'list', 'geojson', 'geopoint', 'any']);

export interface Column extends Field {
  isKey: boolean;
}

export function keyNames(schema: Schema): string[] {
  return schema.primaryKey ?? ['_id'];
}

/** The schema's fields, with the generated key before them and the rows' undeclared fields after. */
export function columnsOf(schema: Schema, rows: readonly JsonObject[] = []): Column[] {
  const declared = [...(schema.primaryKey ? [] : [{ name: '_id', type: 'integer' }]), ...schema.fields];
  const known = new Set([
    ...declared.map(({ name }) => name),
    '_deleted_at',
    ...(schema.search_fields ? ['rank', '_rank'] : []),
  ]);
  const undeclared = [...new Set(rows.flatMap(Object.keys))].filter((name) => !known.has(name));
  return [...declared, ...undeclared.map((name) => ({ name, type: 'any' }))].map((field) => ({
    ...field,
    isKey: keyNames(schema).includes(field.name),
  }));
}

/** A field may be called `constructor`. */
export function valueIn(row: JsonObject | null | undefined, name: string): Json {
  return (row && Object.hasOwn(row, name) ? row[name] : null) ?? null;
}

export function plainText(value: Json): string {
  return typeof value === 'string' ? value : stringifyJson(value);
}

export function keyOf(schema: Schema, row: JsonObject): string[] {
  return keyNames(schema).map((name) => plainText(valueIn(row, name)));
}

export function identityOf(schema: Schema, row: JsonObject): string {
  return JSON.stringify(keyOf(schema, row));
}

export function isSame(left: Json, right: Json): boolean {
  return stringifyJson(left) === stringifyJson(right);
}

export function toText({ type }: Field, value: Json): string {
  if (value === null) return '';
  return JSON_TYPES.has(type) ? stringifyJson(value) : plainText(value);
}

/** What is not understood here goes as text, for the server to read or to refuse with its reason. */
export function fromText({ type }: Field, text: string): Json {
  if (text === '') return null;
  try {
    // As text, a number would be read by the field's own decimalChar and groupChar, which is not how it is shown.
    if (NUMERIC_TYPES.has(type)) return new ExactNumber(text.trim());
    return JSON_TYPES.has(type) || type === 'boolean' ? parseJson(text) : text;
  } catch {
    return text;
  }
}
