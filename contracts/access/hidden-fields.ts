import type { Table } from '../catalog/entries.js';
import { matches } from '../filters/matches.js';
import type { JsonObject } from '../json/json.js';
import type { Values } from '../records/row.js';
import { findField, type FieldId } from '../schema/table-schema.js';
import type { TableAccess } from './access.js';

/** The restricted fields that the caller may not read on a row with these values. */
export function hiddenFields({ readableWhen }: TableAccess, values: Values): FieldId[] {
  if (readableWhen.size === 0) return [];
  return [...readableWhen].filter(([, condition]) => !matches(condition, values)).map(([field]) => field);
}

/** Takes fields out of a row that has been presented. */
export function hide({ schema }: Table, row: JsonObject, fields: readonly FieldId[]): JsonObject {
  for (const id of fields) {
    const field = findField(schema, id);
    if (field) Reflect.deleteProperty(row, field.name);
  }
  return row;
}
