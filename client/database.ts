import type { AppLink } from './app-link.js';
import { follow, type Commit, type FeedOptions, type TableChange } from './feed.js';
import { TableQuery } from './table.js';
import type { Changes, Field, Key, NewRow, Row, TableName, TableTypes } from './tables.js';
import { Write } from './write.js';

/** One step of a transaction. `if_match` is the version that the row must still have. */
export type Operation<Tables extends TableTypes<Tables>> = {
  [Table in TableName<Tables>]: { table: Table } & (
    | { op: 'create'; data: NewRow<Tables, Table> }
    | { op: 'upsert'; data: Changes<Tables, Table>; unique_fields?: readonly Field<Tables, Table>[] }
    | { op: 'update'; id: Key; data: Changes<Tables, Table>; if_match?: number }
    | { op: 'delete'; id: Key; if_match?: number }
  );
}[TableName<Tables>];

/** `data` is null for a delete. */
export type Outcome<Tables extends TableTypes<Tables>> = {
  [Table in TableName<Tables>]: {
    op: 'create' | 'update' | 'delete';
    table: Table;
    version: number;
    data: Row<Tables, Table> | null;
  };
}[TableName<Tables>];

/** The tables of one app. */
export class Database<Tables extends TableTypes<Tables>> {
  constructor(private readonly app: AppLink) {}

  from<Table extends TableName<Tables>>(table: Table): TableQuery<Tables, Table> {
    return new TableQuery(this.app, table);
  }

  /** One commit across tables. References are checked at its end. */
  transaction(operations: readonly Operation<Tables>[]): Write<Outcome<Tables>[]> {
    return new Write(this.app, { method: 'POST', path: '/transactions/', body: { operations } });
  }

  /** The app's commits as they happen. */
  changes<Table extends TableName<Tables>>(
    options: FeedOptions<Table> = {},
  ): AsyncGenerator<Commit<TableChange<Tables, Table>>, void> {
    return follow(this.app, options);
  }
}
