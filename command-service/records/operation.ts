import type { TableAccess } from '../../contracts/access/access.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, tableAt, type Table, type TableAddress } from '../../contracts/catalog/entries.js';
import { conflict, forbidden } from '../../contracts/errors.js';
import { isNever } from '../../contracts/filters/filter.js';
import type { Json } from '../../contracts/json/json.js';

/** A row as a request names it: by a segment of the URL, still encoded, or by a JSON value. */
export type RowName = { segment: string } | { id: Json };

/** One change that a caller asks for. Its `data` has not been checked in any way, unless `castRow` made it: `isCast`. */
export type Operation = { table: Table; isCast?: boolean } & (
  | { op: 'create'; data: Json }
  | { op: 'upsert'; data: Json; uniqueFields?: readonly string[] }
  // Without `row`, the key is taken from `data`.
  | { op: 'update'; data: Json; row?: RowName; ifMatch?: string }
  | { op: 'delete'; row: RowName; ifMatch?: string }
);

export function writableTable(catalog: Catalog, address: TableAddress): Table {
  const table = tableAt(catalog, address);
  if (table.materialized) return table;
  const { slug } = catalog.require(APPS, table.app);
  throw conflict(
    `DataTable '${table.name}' is not materialized yet. POST /api/apps/${slug}/datatables/${table.name}/materialize/ first.`,
  );
}

/** Refuses, before anything about the table is revealed, a caller whom no rule could allow. */
export function requireSomeRule(table: Table, access: TableAccess, op: Operation['op']): void {
  const actions = op === 'upsert' ? (['create', 'update'] as const) : [op];
  if (actions.every((action) => isNever(access.rows[action]))) {
    throw forbidden(`No policy allows you to ${op} rows of '${table.name}'`);
  }
}
