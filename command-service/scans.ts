import type { Table } from '../contracts/catalog/entries.js';
import { isNever, type Filter } from '../contracts/filters/filter.js';
import { scan, type Deciding, type Scan } from './command.js';
import type { StoredRow } from './write-model/claims.js';

const SCANNED_PAGE = 2000;

/** Visits the rows a page at a time, so a table of any size fits in memory. */
export function* eachRow(
  table: Table,
  filter: Filter,
  visit: (row: StoredRow) => void,
  options?: Partial<Scan>,
): Deciding<void> {
  if (isNever(filter)) return;
  for (let afterRow: number | undefined = 0; afterRow !== undefined;) {
    const rows: StoredRow[] = yield* scan({ table, filter, afterRow, limit: SCANNED_PAGE, passing: true, ...options });
    rows.forEach(visit);
    afterRow = rows[SCANNED_PAGE - 1]?.id;
  }
}

export function* anyRow(table: Table, filter: Filter): Deciding<boolean> {
  return (yield* scan({ table, filter, limit: 1, passing: true })).length > 0;
}
