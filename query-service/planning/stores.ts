import { PostgresRowStore } from '../../storage/postgres/postgres-row-store.js';
import type { RowStore } from '../../storage/row-store.js';
import type { Reader } from '../query.js';

/** PostgreSQL holds every table's history, so it can answer any plan, whichever providers the plan touches. */
export function storeFor(reader: Reader): RowStore {
  return new PostgresRowStore(reader.database, reader.layout);
}
