import type { Catalog } from '../catalog/catalog.js';
import { TABLES, type Table } from '../catalog/entries.js';
import { perSchema } from '../schema/per-schema.js';
import { isPersonal, type FieldId, type ForeignKey, type TableSchema } from '../schema/table-schema.js';

export const personalFields = perSchema(({ fields }): FieldId[] => fields.filter(isPersonal).map(({ id }) => id));

/** The foreign key of the `x-subject` field. */
export function subjectKey({ foreignKeys, subject }: TableSchema): ForeignKey | undefined {
  return foreignKeys.find(({ fields }) => fields.length === 1 && fields[0] === subject);
}

/** The tables, deleted ones too, whose rows are about a row of `target` or about a user. */
export function tablesAbout(catalog: Catalog, target: ForeignKey['table']): { table: Table; key: ForeignKey }[] {
  return catalog.all(TABLES).flatMap((table) => {
    const key = subjectKey(table.schema);
    return table.materialized && key?.table === target ? [{ table, key }] : [];
  });
}
