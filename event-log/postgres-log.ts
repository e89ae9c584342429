import { EventEmitter } from 'node:events';
import { AppendRefused, PositionConflict, type EventLog, type ReadLimit, type StoredCommit } from './event-log.js';
import { onlyAdvances, type HeadListener } from './head-listener.js';

/** What the log needs of a PostgreSQL pool. Its sessions must commit synchronously. */
export interface LogConnection {
  run(statement: {
    text: string;
    values?: readonly (string | number)[];
    prepare?: boolean;
  }): Promise<(string | null)[][]>;
}

export const LOG_MIGRATIONS = {
  schema: 'varve_log',
  steps: [
    [
      `CREATE TABLE varve_log.streams (tenant text COLLATE "C" PRIMARY KEY, head bigint NOT NULL)`,
      `CREATE TABLE varve_log.commits (
         tenant text COLLATE "C", position bigint, hash text NOT NULL, body text NOT NULL,
         PRIMARY KEY (tenant, position))`,
      // Compressing a large commit takes longer than writing it.
      `ALTER TABLE varve_log.commits ALTER body SET STORAGE EXTERNAL`,
    ],
  ],
};

// The stream's row stays locked until the commit, so positions become visible in order and without gaps.
function appendAfter(moveHead: string): string {
  return `WITH moved AS (${moveHead} RETURNING head),
    written AS (
      INSERT INTO varve_log.commits
      SELECT $1, $2::bigint + ordinal, hash, body
      FROM moved, ROWS FROM (string_to_table($4, ','), string_to_table($5, E'\\n')) WITH ORDINALITY c(hash, body, ordinal))
    SELECT head FROM moved`;
}
const START = appendAfter('INSERT INTO varve_log.streams VALUES ($1, $3) ON CONFLICT DO NOTHING');
const EXTEND = appendAfter('UPDATE varve_log.streams SET head = $3 WHERE tenant = $1 AND head = $2');

// Ordered by the index, so that only the bodies that are returned are fetched.
const READ = `
  SELECT position, hash, body FROM (
    SELECT position, hash, body, sum(octet_length(body)) OVER (ORDER BY position) - octet_length(body) AS bytes_before
    FROM (SELECT * FROM varve_log.commits WHERE tenant = $1 AND position > $2 ORDER BY position LIMIT $3) page
  ) sized WHERE bytes_before < $4 ORDER BY position`;

export class PostgresLog implements EventLog {
  private readonly appended = new EventEmitter<{ head: [tenant: string, head: number] }>();

  /** `pollMs` is how soon a subscriber learns of another process's append. */
  constructor(
    private readonly connection: LogConnection,
    private readonly pollMs: number,
  ) {}

  async append(tenant: string, expectedPosition: number, commits: readonly StoredCommit[]): Promise<void> {
    const head = expectedPosition + commits.length;
    const hashes = commits.map(({ hash }) => hash).join(',');
    const bodies = commits.map(({ body }) => body).join('\n');
    const moved = await this.connection
      .run({
        text: expectedPosition === 0 ? START : EXTEND,
        values: [tenant, expectedPosition, head, hashes, bodies],
        prepare: true,
      })
      .catch((error: unknown) => {
        throw wasRolledBack(error) ? new AppendRefused(error.message, { cause: error }) : error;
      });
    if (moved.length === 0) throw new PositionConflict(`The log of '${tenant}' is not at ${expectedPosition}`);
    this.appended.emit('head', tenant, head);
  }

  async read(tenant: string, afterPosition: number, limit: ReadLimit): Promise<StoredCommit[]> {
    const values = [tenant, afterPosition, limit.commits, limit.bytes];
    const rows = await this.connection.run({ text: READ, values, prepare: true });
    return rows.map(([position, hash, body]) => ({ position: Number(position), hash: hash ?? '', body: body ?? '' }));
  }

  async head(tenant: string): Promise<number> {
    const text = 'SELECT head FROM varve_log.streams WHERE tenant = $1';
    const [row] = await this.connection.run({ text, values: [tenant], prepare: true });
    return Number(row?.[0] ?? 0);
  }

  async heads(): Promise<Map<string, number>> {
    const rows = await this.connection.run({ text: 'SELECT tenant, head FROM varve_log.streams', prepare: true });
    return new Map(rows.map(([tenant, head]) => [tenant ?? '', Number(head)]));
  }

  // Other processes' appends are polled for: NOTIFY holds one lock across the whole server until its commit is flushed.
  subscribe(listener: HeadListener): () => void {
    const stopping = new AbortController();
    const report = onlyAdvances(listener, stopping.signal);
    let timer: NodeJS.Timeout | undefined;
    const poll = async (): Promise<void> => {
      // An outage only delays the news: the next poll asks again.
      const heads = await this.heads().catch(() => []);
      for (const [tenant, head] of heads) report(tenant, head);
      if (!stopping.signal.aborted) timer = setTimeout(() => void poll(), this.pollMs);
    };
    this.appended.on('head', report);
    void poll();
    return () => {
      stopping.abort();
      clearTimeout(timer);
      this.appended.off('head', report);
    };
  }

  close(): Promise<void> {
    this.appended.removeAllListeners();
    return Promise.resolve();
  }
}

/** The server itself reported the error and kept the session, so the transaction did not commit. */
function wasRolledBack(error: unknown): error is Error {
  return error instanceof Error && 'severity' in error && error.severity === 'ERROR';
}
