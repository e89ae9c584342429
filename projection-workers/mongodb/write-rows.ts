import { MongoBulkWriteError, type AnyBulkWriteOperation, type Collection } from 'mongodb';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import type { Commit } from '../../contracts/events/commit.js';
import { isRowEvent } from '../../contracts/records/events.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { Connection } from '../../storage/mongodb/connection.js';
import type { RowDocument } from '../../storage/mongodb/documents.js';
import type { Home } from '../../storage/mongodb/layout.js';
import { documentsOf, type LatestVersion } from './documents.js';

const DUPLICATE_KEY = 11000;

export interface Databases {
  connection: Connection;
  /** PostgreSQL. */
  database: Sql;
}

/** Applies the row events of the tables in `homes`. What is applied twice, or late, changes nothing. */
export async function applyRowEvents(
  { connection, database }: Databases,
  catalog: Catalog,
  homes: Record<string, Home>,
  commits: readonly Commit[],
): Promise<void> {
  const latest = new Map<number, Map<number, LatestVersion>>();
  for (const { events } of commits) {
    for (const event of events) {
      if (!isRowEvent(event)) continue;
      let rows = latest.get(event.table);
      if (!rows) latest.set(event.table, (rows = new Map<number, LatestVersion>()));
      rows.set(event.row, event);
    }
  }
  for (const [table, rows] of latest) {
    const home = homes[table];
    if (!home) continue;
    const documents = await documentsOf(database, catalog.require(TABLES, table), [...rows.values()]);
    await writeDocuments((await connection.database()).collection(home.name), documents);
  }
}

/** Each is written only if its row is absent or at an earlier version. `areNew` says that most will be absent. */
export async function writeDocuments(
  collection: Collection<RowDocument>,
  documents: readonly RowDocument[],
  areNew = false,
): Promise<void> {
  const replace = (document: RowDocument, upsert: boolean): AnyBulkWriteOperation<RowDocument> => ({
    replaceOne: { filter: { _id: document._id, _version: { $lt: document._version } }, replacement: document, upsert },
  });
  const writes = documents.map((document) =>
    areNew || document._version === 1 ? { insertOne: { document } } : replace(document, true),
  );
  try {
    await collection.bulkWrite(writes, { ordered: false });
  } catch (error) {
    const failures = error instanceof MongoBulkWriteError ? [error.writeErrors].flat() : [];
    if (failures.length === 0 || failures.some(({ code }) => code !== DUPLICATE_KEY)) throw error;
    // The row is there, but another worker may have just put an earlier version in.
    const again = failures.flatMap(({ index }) => documents[index] ?? []).filter(({ _version }) => _version > 1);
    if (again.length === 0) return;
    await collection.bulkWrite(
      again.map((document) => replace(document, false)),
      { ordered: false },
    );
  }
}
