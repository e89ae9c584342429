import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import type { Event, Moment } from '../../contracts/events/event.js';
import type { RowEvent } from '../../contracts/records/events.js';
import type { Transaction } from '../../platform/postgres/database.js';
import type { Layout } from '../../storage/postgres/layout.js';

/** Where a projector writes. */
export interface Target {
  transaction: Transaction;
  layout: Layout;
  /** Nobody reads these tables yet, so the indexes that only readers need can wait. */
  deferIndexes: boolean;
}

/** A row event, with what its commit says of when and by whom. */
export interface RowVersion extends Moment {
  actor: string;
  event: RowEvent;
}

/** What one event did to one table's definition. */
export interface TableChange extends Moment {
  before: Table | undefined;
  after: Table;
  event: Event;
  catalog: Catalog;
}

/** One read model of a table's rows. It enforces nothing: whatever the log accepted must project. */
export interface TableProjector {
  changeTable(target: Target, change: TableChange): Promise<void> | void;
  /** The versions are in the order of the log, and the table's definition is the same for all of them. */
  writeRows(target: Target, table: Table, versions: readonly RowVersion[]): void;
}
