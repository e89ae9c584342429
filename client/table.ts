import { tablePath } from './app-link.js';
import type { JsonObject } from './json.js';
import { Query } from './query.js';
import type { Changes, Field, Key, Moment, NewRow, Row, TableTypes } from './tables.js';
import type { Method, QueryParameters } from './transport.js';
import { Write } from './write.js';

export interface Imported {
  imported_count: number;
  row_count: number;
  warnings: string[];
}

/** A table: the start of a query, and its writes. A write of several rows is all or nothing. */
export class TableQuery<Tables extends TableTypes<Tables>, Table extends keyof Tables & string> extends Query<
  Tables,
  Table
> {
  create(rows: readonly NewRow<Tables, Table>[]): Write<Row<Tables, Table>[]>;
  create(row: NewRow<Tables, Table>): Write<Row<Tables, Table>>;
  create(body: unknown): Write<unknown> {
    return this.write('POST', 'data/', body);
  }

  /** Each row is named by the key in it. */
  updateMany(rows: readonly Changes<Tables, Table>[]): Write<Row<Tables, Table>[]> {
    return this.write('PATCH', 'data/', rows, {}, recordsOf<Row<Tables, Table>>);
  }

  /** Changes the rows that exist and creates the rest. `on` is a unique key, by default the primary one. */
  upsert(
    rows: readonly Changes<Tables, Table>[],
    { on }: { on?: readonly Field<Tables, Table>[] } = {},
  ): Write<Row<Tables, Table>[]> {
    return this.write('POST', 'data/upsert/', rows, { unique_fields: on?.join(',') }, recordsOf<Row<Tables, Table>>);
  }

  delete(key: Key): Write<undefined> {
    return this.get(key).delete();
  }

  /** Puts every row back as it was at that moment. */
  restore(moment: Moment): Write<JsonObject> {
    return this.write('POST', 'restore/', { as_of: moment });
  }

  /** A CSV, TSV, JSON or JSON Lines file. The options are the import route's parameters. */
  import(file: Blob, options: QueryParameters = {}): Write<Imported> {
    return this.write('POST', 'import/', file, options);
  }

  private write<Result>(
    method: Method,
    suffix: string,
    body: unknown,
    query?: QueryParameters,
    resultOf?: (data: never) => Result,
  ): Write<Result> {
    this.allowOnly('A write', () => false);
    return new Write(this.app, { method, path: `${tablePath(this.table)}/${suffix}`, body, query }, resultOf);
  }
}

function recordsOf<Shape>({ records }: { records: Shape[] }): Shape[] {
  return records;
}
