// An accepted row must fit every store that it may ever be moved to, so these bounds hold on every provider.
import type { Table } from '../catalog/entries.js';
import type { Problem } from '../errors.js';
import { valueAt } from '../filters/values.js';
import { isJsonObject, stringifyJson, type Json } from '../json/json.js';
import { describeLimit, type Limits } from '../limits.js';
import { perSchema } from '../schema/per-schema.js';
import {
  fieldById,
  valueClassOf,
  type Field,
  type FieldType,
  type Index,
  type IndexTerm,
  type TableSchema,
} from '../schema/table-schema.js';
import { termsOf } from './index-values.js';
import type { Values } from './row.js';

/** A B-tree entry holds 2,704 bytes, of which headers and padding may take the rest. */
const INDEX_ENTRY_BYTES = 2048;
/** What is left of a page's 8,160 bytes after the header, the bitmap of nulls and our own columns. */
const TUPLE_BYTES = 7900;
/** PostgreSQL moves any longer value out of the row, and leaves a pointer that is no longer than this. */
const INLINE_BYTES = 24;
const PADDING_BYTES = 7;
const NUMERIC_BYTES = 28;
const ALIGNED_TYPES: ReadonlySet<FieldType> = new Set(['integer', 'year', 'date', 'time', 'datetime']);

/** The keys and indexes whose entries have no fixed size. */
const unboundedEntries = perSchema((schema): IndexTerm[][] => {
  const ordered = schema.indexes.filter((index) => canOverflow(schema, index));
  return [schema.primaryKey, ...schema.uniqueKeys, ...schema.foreignKeys, ...ordered]
    .map((key) => growingTerms(schema, key))
    .filter((terms) => terms.length > 0);
});

/** Whether some value would be too long for the index. A hash or a GIN index holds only hashes. */
export function canOverflow(schema: TableSchema, index: Index): boolean {
  return (index.method === 'btree' || index.method === 'brin') && growingTerms(schema, index).length > 0;
}

function growingTerms(schema: TableSchema, key: Pick<Index, 'fields' | 'terms'>): IndexTerm[] {
  return termsOf(key).filter(({ field }) => {
    const { type } = fieldById(schema, field);
    return type === 'string' || type === 'duration' || valueClassOf(type) === 'json';
  });
}

export function checkSizes({ schema, provider }: Table, values: Values, limits: Limits): Problem[] {
  if (mayExceed(values, limits.rowBytes)) {
    const bytes = Buffer.byteLength(stringifyJson(values));
    if (bytes > limits.rowBytes)
      return [{ message: `the row has ${bytes} bytes, over ${describeLimit(limits, 'rowBytes')}` }];
  }
  const problems: Problem[] = [];
  for (const terms of unboundedEntries(schema)) {
    const field = largestIfTooLong(terms, values, schema);
    if (field === undefined || problems.some((problem) => problem.field === field)) continue;
    problems.push({
      field,
      message: `is too long for a key or an index, whose values may have ${INDEX_ENTRY_BYTES} bytes in all`,
    });
  }
  const isWide = provider === 'flat_table' && schema.fields.length * (INLINE_BYTES + PADDING_BYTES) > TUPLE_BYTES;
  if (isWide && tupleBytes(schema.fields, values) > TUPLE_BYTES) {
    problems.push({
      message: `the row has too many values for the 8 kB of a flat_table row; a jsonb table can hold it`,
    });
  }
  return problems;
}

export function isKeyTooLong(schema: TableSchema, values: Values): boolean {
  return largestIfTooLong(growingTerms(schema, schema.primaryKey), values, schema) !== undefined;
}

/** Spares most rows from being serialized only to be measured. An escaped character takes at most six bytes. */
function mayExceed(values: Values, limit: number): boolean {
  let bound = 2;
  for (const key in values) {
    const value = values[key];
    if (typeof value === 'object' && value !== null) return true;
    bound += 6 * (key.length + (typeof value === 'string' ? value.length : 4) + 1);
  }
  return bound > limit;
}

function largestIfTooLong(terms: readonly IndexTerm[], values: Values, schema: TableSchema): string | undefined {
  let [total, most, largest] = [0, 0, ''];
  for (const term of terms) {
    const bytes = storedBytes(valueAt(values, term));
    total += bytes;
    if (bytes > most) [most, largest] = [bytes, term.field];
  }
  return total > INDEX_ENTRY_BYTES ? fieldById(schema, largest).name : undefined;
}

/** No less than PostgreSQL needs for the value, as text or as jsonb. */
function storedBytes(value: Json): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  if (value === null || typeof value === 'boolean') return 0;
  if (Array.isArray(value)) return value.reduce<number>((sum, element) => sum + 4 + storedBytes(element), 8);
  if (isJsonObject(value)) return storedBytes(Object.entries(value).flat());
  return typeof value === 'number' ? 20 : NUMERIC_BYTES + 4;
}

/** Whatever the order of the columns: padding is needed only where an aligned value follows one of another kind. */
function tupleBytes(fields: readonly Field[], values: Values): number {
  let [aligned, others, bytes] = [0, 0, 0];
  for (const { id, type } of fields) {
    const value = values[id] ?? null;
    if (value === null) continue;
    if (ALIGNED_TYPES.has(type)) aligned++;
    else {
      others++;
      bytes += type === 'boolean' ? 1 : inlineBytes(type, value);
    }
  }
  return bytes + 8 * aligned + PADDING_BYTES * Math.min(aligned, others + 1);
}

function inlineBytes(type: FieldType, value: Json): number {
  const isText = valueClassOf(type) === 'text';
  const bytes =
    type === 'number' ? 9 + Math.ceil(stringifyJson(value).length / 2) : storedBytes(value) + (isText ? 1 : 9);
  // A value that is compressed in place is aligned to four bytes.
  return bytes > INLINE_BYTES - 3 ? INLINE_BYTES + 3 : bytes;
}
