import type { Table } from '../catalog/entries.js';
import { stringifyJson, type Json } from '../json/json.js';
import { keyFields } from '../schema/table-schema.js';
import { castOperand } from './cast-value.js';
import { presentValue } from './present-row.js';
import type { Values } from './row.js';

/** The key in a URL's segment, which is still percent-encoded. Undefined if it cannot be a key of this table. */
export function parseRowKey(table: Table, rawSegment: string): Json[] | undefined {
  const parts = table.schema.primaryKey.fields.length > 1 ? rawSegment.split(',') : [rawSegment];
  try {
    return castKey(table, parts.map(decodeURIComponent));
  } catch (error) {
    if (error instanceof URIError) return undefined;
    throw error;
  }
}

/** The key that an id in JSON stands for: a value, a list of the key's parts, or a composite key as a URL spells it. */
export function rowKeyFrom(table: Table, id: Json): Json[] | undefined {
  if (table.schema.primaryKey.fields.length === 1) {
    return castKey(table, [id]) ?? (Array.isArray(id) ? castKey(table, id) : undefined);
  }
  if (Array.isArray(id)) return castKey(table, id);
  return typeof id === 'string' ? parseRowKey(table, id) : undefined;
}

/** A row's key as a URL spells it. */
export function formatRowKey(table: Table, values: Values): string {
  return keyFields(table.schema)
    .map((field) => presentValue(field, values[field.id]))
    .map((part) => encodeURIComponent(typeof part === 'string' ? part : stringifyJson(part)))
    .join(',');
}

function castKey(table: Table, parts: readonly Json[]): Json[] | undefined {
  const fields = keyFields(table.schema);
  if (parts.length !== fields.length) return undefined;
  const key: Json[] = [];
  for (const [index, field] of fields.entries()) {
    const cast = castOperand(field, parts[index] ?? null);
    if ('problem' in cast) return undefined;
    key.push(cast.value);
  }
  return key;
}
