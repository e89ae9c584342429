// Where a tenant's rows are in MongoDB. Names come from ids and a generation, never from a user's text.
import { createHash } from 'node:crypto';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { DATASOURCES, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { perSchema } from '../../contracts/schema/per-schema.js';
import type { Layout } from '../postgres/layout.js';

/** A collection that has been filled with one table's rows. */
export interface Home {
  name: string;
  /** MongoDB's own id for it. If that differs, the collection was dropped, and whatever has its name is incomplete. */
  uuid: string;
  shape: number;
  search: string;
  generation: number;
}

const searchOf = perSchema(({ search }) => {
  if (!search) return { tag: '' };
  const meaning = [search.language, search.fields.map(({ field, weight }) => [field, weight])];
  return { tag: createHash('sha256').update(JSON.stringify(meaning)).digest('hex').slice(0, 8) };
});

/** Deleted datasources count, since their tables keep their collections. */
export function hasUsedMongo(catalog: Catalog): boolean {
  return catalog.all(DATASOURCES).some(({ provider }) => provider === 'mongodb');
}

export function isInMongo(table: Table): boolean {
  return table.provider === 'mongodb' && table.materialized;
}

export function mongoTables(catalog: Catalog): Table[] {
  return catalog.all(TABLES).filter(isInMongo);
}

export function lineageOf({ placement }: Layout): string {
  return placement.lineage ?? 'first';
}

export function tenantPrefix(tenant: string): string {
  return `rows.${tenant}.`;
}

export function wantedHome(layout: Layout, table: Table): Omit<Home, 'uuid'> {
  const [{ shape }, search, generation] = [table, searchOf(table.schema).tag, layout.generationOf(table)];
  const own = `t${table.id}_s${shape}_g${generation}${search && `_${search}`}`;
  return { name: `${tenantPrefix(layout.tenant)}${lineageOf(layout)}.${own}`, shape, search, generation };
}

export function parseName(name: string): { lineage: string; table: number; shape: number; generation: number } | null {
  const [, lineage, table, shape, generation] = /\.(\w+)\.t(\d+)_s(\d+)_g(\d+)(?:_\w+)?$/.exec(name) ?? [];
  return lineage ? { lineage, table: Number(table), shape: Number(shape), generation: Number(generation) } : null;
}

/** Its documents are in the form that the table has now. One of an earlier generation serves until the next is full. */
export function fits(home: Home | undefined, table: Table | undefined): home is Home {
  return (
    !!home && !!table && isInMongo(table) && home.shape === table.shape && home.search === searchOf(table.schema).tag
  );
}

export function isLatest(home: Home | undefined, layout: Layout, table: Table): boolean {
  return fits(home, table) && home.generation >= layout.generationOf(table);
}
