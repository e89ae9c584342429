import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { sameJson } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import { targetClaim } from '../records/references.js';
import { claimsOf, partsOf, type StoredRow } from '../write-model/claims.js';

/** What putting one row back means for other rows. */
export interface RowMove {
  table: Table;
  row: number;
  sort: 'delete' | 'update' | 'undelete';
  /** The position of its last change. */
  position: number;
  /** The claims that it gives up, and those that it takes. */
  gives: string[];
  takes: string[];
  /** The claims of the rows that it stops referring to, and of those that it starts to. */
  leaves: string[];
  joins: string[];
}

/** Undefined if the row is already as it was. Without `past`, it did not exist. */
export function moveOf(catalog: Catalog, table: Table, row: StoredRow, past: Values | undefined): RowMove | undefined {
  const present = row.deleted ? undefined : row.values;
  if (sameJson(present, past)) return undefined;

  const changeIn = (claimsIn: (values: Values) => string[]): [lost: string[], gained: string[]] => {
    const [now, then] = [present ? claimsIn(present) : [], past ? claimsIn(past) : []];
    return [now.filter((claim) => !then.includes(claim)), then.filter((claim) => !now.includes(claim))];
  };
  const [gives, takes] = changeIn((values) => claimsOf(table, { ...row, values, deleted: false, personal: undefined }));
  const [leaves, joins] = changeIn((values) =>
    table.schema.foreignKeys.flatMap((key) => {
      const parts = partsOf(key.fields, values);
      return (parts && targetClaim(catalog, key, parts)) ?? [];
    }),
  );
  const sort = !past ? 'delete' : present ? 'update' : 'undelete';
  return { table, row: row.id, sort, position: row.position ?? 0, gives, takes, leaves, joins };
}
