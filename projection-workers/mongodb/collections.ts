// Makes, fills, indexes and drops the collections of one tenant.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import type { MongoCheckpoint } from '../../storage/mongodb/checkpoints.js';
import type { Connection } from '../../storage/mongodb/connection.js';
import type { RowDocument } from '../../storage/mongodb/documents.js';
import { INDEX_PREFIX, indexesOf } from '../../storage/mongodb/indexes.js';
import { isInMongo, lineageOf, parseName, wantedHome, type Home } from '../../storage/mongodb/layout.js';
import type { Layout } from '../../storage/postgres/layout.js';
import { LIVE } from '../../storage/postgres/read-control.js';
import { documentsOf, historyPages } from './documents.js';
import { writeDocuments, type Databases } from './write-rows.js';

/** The PostgreSQL read models, which MongoDB follows and never passes. */
export interface Leader {
  layout: Layout;
  catalog: Catalog;
  position: number;
}

/**
 * Copies a table's rows from its history, where schema changes and erasures are already applied. The collection then
 * has every commit up to the leader's position. Several workers may fill the same one, and any may take up a part.
 */
export async function fillCollection(
  { connection, database }: Databases,
  { layout, position }: Leader,
  table: Table,
  stopping: AbortSignal,
): Promise<Home> {
  const wanted = wantedHome(layout, table);
  const collection = (await connection.database()).collection<RowDocument>(wanted.name);
  await syncIndexes(connection, wanted.name, table, 'create');
  const uuid = (await connection.collectionIds(wanted.name)).get(wanted.name);
  if (!uuid) throw new Error(`The collection ${wanted.name} was dropped as it was made`);
  const requireLeader = async (): Promise<void> => {
    stopping.throwIfAborted();
    const stored = await LIVE.read(database, layout.tenant);
    if ((stored?.position ?? 0) < position) throw new Error('The history was set back while it was being copied');
  };
  await requireLeader();
  for await (const versions of historyPages(database, layout, table)) {
    await requireLeader();
    await writeDocuments(collection, await documentsOf(database, table, versions), true);
  }
  return { ...wanted, uuid };
}

/** Indexes that someone else made are left alone. */
export async function syncIndexes(
  connection: Connection,
  name: string,
  { schema }: Table,
  mode: 'create' | 'replace',
): Promise<void> {
  const collection = (await connection.database()).collection(name);
  const wanted = indexesOf(schema);
  const existing = mode === 'replace' ? await collection.indexes() : [];
  for (const { name: index = '' } of existing) {
    if (index.startsWith(INDEX_PREFIX) && !wanted.some((one) => one.name === index)) await collection.dropIndex(index);
  }
  const sameKey = (one: (typeof wanted)[number], key: object): boolean =>
    JSON.stringify([...(one.key as Map<string, number>)]) === JSON.stringify(Object.entries(key));
  const absent = wanted.filter((one) => !existing.some(({ key }) => sameKey(one, key)));
  if (absent.length > 0) await collection.createIndexes(absent);
  else if (mode === 'create') await (await connection.database()).createCollection(name);
}

/** Of the tenant's collections, those that nothing uses or will use. One that a later worker is filling is spared. */
export function unusedCollections(
  names: Iterable<string>,
  { layout, catalog }: Leader,
  { homes }: MongoCheckpoint,
): string[] {
  return [...names].filter((name) => {
    const parsed = parseName(name);
    if (parsed?.lineage !== lineageOf(layout)) return parsed !== null;
    const table = catalog.get(TABLES, parsed.table);
    if (!table?.materialized || homes[table.id]?.name === name) return false;
    if (isInMongo(table) && wantedHome(layout, table).name === name) return false;
    return parsed.shape <= table.shape && parsed.generation <= layout.generationOf(table);
  });
}
