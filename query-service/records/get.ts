import { notFound } from '../../contracts/errors.js';
import { allOf } from '../../contracts/filters/filter.js';
import type { Json } from '../../contracts/json/json.js';
import { parseRowKey } from '../../contracts/records/row-key.js';
import type { FoundRow } from '../../storage/row-store.js';
import type { TableView } from '../planning/table-view.js';

/** `rawKey` is a URL's segment as it was sent. A row that the caller may not read is as absent as any other. */
export async function rowAt(view: TableView, rawKey: string): Promise<FoundRow> {
  const { table } = view;
  const row = await findRow(view, parseRowKey(table, rawKey));
  if (!row) throw notFound(`Record '${rawKey}' of table '${table.name}'`);
  return row;
}

export async function findRow(view: TableView, key: readonly Json[] | undefined): Promise<FoundRow | undefined> {
  const tests = key?.map((value, index) => {
    const operand = { field: view.table.schema.primaryKey.fields[index] ?? '' };
    return { kind: 'compare', operand, comparison: 'eq', value } as const;
  });
  return tests && view.find(allOf(tests));
}
