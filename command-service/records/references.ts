import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { USERS } from '../../contracts/identity/users.js';
import type { Json } from '../../contracts/json/json.js';
import { referencedObject } from '../../contracts/modules/buckets.js';
import type { Values } from '../../contracts/records/row.js';
import type { ForeignKey, UniqueKey } from '../../contracts/schema/table-schema.js';
import { claimOn, partsOf, uniqueKeysOf } from '../write-model/claims.js';

/** A foreign key, seen from the table that it refers to. */
export interface Referrer {
  table: Table;
  key: ForeignKey;
}

const referrersByTables = new WeakMap<readonly Table[], Map<ForeignKey['table'], Referrer[]>>();

/** The foreign keys of live tables that refer to `target`. */
export function referrersOf(catalog: Catalog, target: ForeignKey['table']): readonly Referrer[] {
  const tables = catalog.all(TABLES);
  let referrers = referrersByTables.get(tables);
  if (!referrers) {
    referrers = new Map();
    for (const table of tables.filter(({ deleted }) => !deleted)) {
      for (const key of table.schema.foreignKeys) {
        referrers.set(key.table, [...(referrers.get(key.table) ?? []), { table, key }]);
      }
    }
    referrersByTables.set(tables, referrers);
  }
  return referrers.get(target) ?? [];
}

/** The claim held by the rows that refer, through this key, to a row with these values. */
export function referrerClaim({ table, key }: Referrer, targetValues: Values): string | undefined {
  const parts = partsOf(key.references, targetValues);
  return parts && claimOn(table.id, key.id, parts);
}

/** The claim that the referenced row must hold. Undefined when the target is built in. */
export function targetClaim(catalog: Catalog, key: ForeignKey, parts: readonly Json[]): string | undefined {
  if (typeof key.table !== 'number') return undefined;
  return claimOn(key.table, targetKey(catalog.require(TABLES, key.table), key).id, parts);
}

function targetKey(target: Table, { references }: ForeignKey): UniqueKey {
  const found = uniqueKeysOf(target).find(
    ({ fields }) => fields.length === references.length && fields.every((field, index) => field === references[index]),
  );
  if (!found) throw new Error(`Table ${target.id} has no key on ${references.join(', ')}`);
  return found;
}

export function builtInTargetExists(catalog: Catalog, key: ForeignKey, [value]: readonly Json[]): boolean {
  if (key.table === 'storage_objects') return referencedObject(catalog, value) !== undefined;
  return key.table === 'auth_user' && typeof value === 'string' && catalog.get(USERS, value)?.isDeleted === false;
}

export function targetName(catalog: Catalog, key: ForeignKey): string {
  return typeof key.table === 'number' ? catalog.require(TABLES, key.table).name : key.table;
}
