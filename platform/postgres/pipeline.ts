// Sends several statements in one round trip, as one transaction. The driver's own pipelining syncs after each
// statement, which would make each a transaction of its own.
import { LRUCache } from 'lru-cache';
import type { Connection, PoolClient, Submittable } from 'pg';

export type Parameter = string | number | boolean | null;

/** Characters that results may still have. Once it is overdrawn rows are dropped, so its owner must look at it after. */
export interface Allowance {
  left: number;
}

export interface Statement {
  text: string;
  values?: readonly Parameter[];
  /** Keeps the statement parsed on its connection. For texts that recur. */
  prepare?: boolean;
  /** It only reads, so it may share a round trip. A probe of an index is known to take next to no time. */
  shares?: 'as a probe' | 'if quick';
  allowance?: Allowance;
}

/** Cells arrive as PostgreSQL's text, so no value passes through a double or a `Date`. */
export type Cells = (string | null)[];

const PREPARED_PER_CONNECTION = 1000;

class PreparedStatements {
  readonly evicted: string[] = [];
  readonly names = new LRUCache<string, string>({
    max: PREPARED_PER_CONNECTION,
    dispose: (name) => this.evicted.push(name),
  });
  issued = 0;
}

const preparedByConnection = new WeakMap<Connection, PreparedStatements>();

export function runPipeline(client: PoolClient, statements: readonly Statement[]): Promise<Cells[][]> {
  return new Promise((resolve, reject) => client.query(new Pipeline(statements, resolve, reject)));
}

class Pipeline implements Submittable {
  private readonly results: Cells[][] = [];
  private rows: Cells[] = [];
  private forgetParsed: () => void = () => undefined;

  constructor(
    private readonly statements: readonly Statement[],
    private readonly resolve: (results: Cells[][]) => void,
    private readonly reject: (error: Error) => void,
  ) {}

  submit(connection: Connection): void {
    const prepared = preparedByConnection.get(connection) ?? new PreparedStatements();
    preparedByConnection.set(connection, prepared);
    const parsed: string[] = [];
    // After an error the server skips the rest, so some of these may never have been parsed.
    this.forgetParsed = () => {
      for (const text of parsed) prepared.names.delete(text);
    };

    connection.stream.cork();
    for (const name of prepared.evicted.splice(0)) connection.close({ type: 'S', name }, true);
    for (const { text, values = [], prepare } of this.statements) {
      let name = prepare ? prepared.names.get(text) : undefined;
      if (name === undefined) {
        name = prepare ? `s${++prepared.issued}` : '';
        connection.parse({ name, text, types: [] }, true);
        if (prepare) {
          prepared.names.set(text, name);
          parsed.push(text);
        }
      }
      connection.bind(
        { statement: name, values: values.map((value) => (value === null ? null : String(value))) },
        true,
      );
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleDataRow({ fields }: { fields: Cells }): void {
    const allowance = this.statements[this.results.length]?.allowance;
    if (allowance) for (const cell of fields) allowance.left -= cell?.length ?? 0;
    if (!allowance || allowance.left >= 0) this.rows.push(fields);
  }

  handleCommandComplete(): void {
    this.results.push(this.rows);
    this.rows = [];
  }

  handleError(error: Error): void {
    this.forgetParsed();
    this.reject(error);
  }

  handleReadyForQuery(): void {
    this.resolve(this.results);
  }
}
