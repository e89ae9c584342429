import { PostgresRowStore } from '../../storage/postgres/postgres-row-store.js';
import type { RowStore } from '../../storage/row-store.js';
import type { Reader } from '../query.js';

/** PostgreSQL holds every table's history, so it can answer any plan. MongoDB takes those that are its own. */
export function storeFor(reader: Reader): RowStore {
  const postgres = new PostgresRowStore(reader.database, reader.layout, reader.settings.limits);
  return reader.mongo?.storeAt(reader, postgres) ?? postgres;
}
