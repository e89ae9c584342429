// A catalog kept in PostgreSQL. The write model and the read side each have one.
import { Catalog, type CatalogChange } from '../../contracts/catalog/catalog.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { Statement } from '../../platform/postgres/pipeline.js';

/** A catalog, and the last position that changed it. */
export interface CatalogSnapshot {
  catalog: Catalog;
  position: number;
}

export const EMPTY_SNAPSHOT: CatalogSnapshot = { catalog: Catalog.EMPTY, position: 0 };

// `change` is text, because jsonb would reorder the keys of what users wrote.
export function catalogTableDefinitions(table: string): string[] {
  return [
    `CREATE TABLE ${table} (
       tenant text COLLATE "C", entry text COLLATE "C", position bigint NOT NULL, change text NOT NULL,
       PRIMARY KEY (tenant, entry))`,
    `CREATE INDEX ON ${table} (tenant, position)`,
  ];
}

export function saveCatalogChanges(
  table: string,
  tenant: string,
  position: number,
  changes: readonly CatalogChange[],
): Statement {
  const latest = new Map(changes.map((change) => [`${change.kind}/${change.id}`, stringifyJson(change)]));
  return {
    text: `INSERT INTO ${table} SELECT $1, entry ->> 0, $2, entry ->> 1 FROM jsonb_array_elements($3) entry
           ON CONFLICT (tenant, entry) DO UPDATE SET position = excluded.position, change = excluded.change`,
    values: [tenant, position, JSON.stringify([...latest])],
    prepare: true,
  };
}

/** Reads only what has changed since `known`. The result is past `position` if the table has moved on meanwhile. */
export async function refreshCatalog(
  sql: Sql,
  { table, tenant }: { table: string; tenant: string },
  known: CatalogSnapshot,
  position: number,
): Promise<CatalogSnapshot> {
  if (known.position === position) return known;
  const base = known.position < position ? known : EMPTY_SNAPSHOT;
  const rows = await sql.run({
    text: `SELECT position, change FROM ${table} WHERE tenant = $1 AND position > $2 ORDER BY position`,
    values: [tenant, base.position],
  });
  return {
    catalog: base.catalog.with(rows.map(([, change]) => parseJson(change ?? '') as unknown as CatalogChange)),
    position: Number(rows.at(-1)?.[0] ?? base.position),
  };
}
