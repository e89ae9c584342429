// Personal values that the log took in the clear, because their field was marked only later.
import { put, type Catalog, type CatalogChange, type Kind } from '../catalog/catalog.js';
import type { Table } from '../catalog/entries.js';
import { pastConversions } from '../evolution/conversions.js';
import { undeclaredKey } from '../records/row.js';
import { fieldById, type FieldId, type TableSchema } from '../schema/table-schema.js';
import { personalFields } from './subjects.js';

/** Under the table's id: the position at which each field last stopped being personal. */
const UNMARKED: Kind<{ id: number; at: Record<FieldId, number> }> = { name: 'unmarked', names: () => [] };

export function noteUnmarked(catalog: Catalog, table: Table, after: TableSchema, position: number): CatalogChange[] {
  const fields = personalFields(table.schema).filter((field) => !personalFields(after).includes(field));
  if (fields.length === 0) return [];
  const at = {
    ...catalog.get(UNMARKED, table.id)?.at,
    ...Object.fromEntries(fields.map((field) => [field, position])),
  };
  return [put(UNMARKED, { id: table.id, at })];
}

/** Of the values that were written at a position, the keys of those that are personal, or have been since. */
export function keysPersonalSince(catalog: Catalog, table: Table, position: number): string[] {
  const unmarked = Object.entries(catalog.get(UNMARKED, table.id)?.at ?? {});
  const fields = [...personalFields(table.schema), ...unmarked.flatMap(([field, at]) => (at > position ? field : []))];
  return storedKeys(catalog, table.id, fields, position);
}

/** A row that was written before a field took over an undeclared value has it under that name. */
export function storedKeys(catalog: Catalog, table: number, fields: readonly FieldId[], writtenAt = 0): string[] {
  const undeclared = pastConversions(catalog, table).flatMap(({ position, after, backfill: { adopted = [] } }) =>
    adopted.flatMap((field) =>
      position > writtenAt && fields.includes(field) ? undeclaredKey(fieldById(after, field).name) : [],
    ),
  );
  return [...fields, ...undeclared];
}
