import pg from 'pg';
import type { Logger } from 'pino';
import { runPipeline, type Cells, type Statement } from './pipeline.js';
import { SharedTrips } from './shared-trips.js';

export interface DatabaseOptions {
  url: string;
  name: string;
  size: number;
  /** Server settings for each of this pool's sessions. */
  settings?: Record<string, string>;
  logger: Logger;
}

/** What both a pool and a transaction can do. */
export interface Sql {
  /** Runs the statements atomically, in one round trip, and gives the rows of each. */
  runAll(statements: readonly Statement[]): Promise<Cells[][]>;
  run(statement: Statement): Promise<Cells[]>;
}

// Nothing may depend on how the user's server is configured.
const SESSION_SETTINGS = {
  TimeZone: 'UTC',
  DateStyle: 'ISO',
  jit: 'off',
  standard_conforming_strings: 'on',
  default_transaction_isolation: 'read committed',
  client_min_messages: 'warning',
};

/** The server could not be reached, or went away. A transaction that was being committed may or may not have been. */
export class DatabaseUnavailable extends Error {
  constructor(cause: unknown) {
    super(`PostgreSQL is not available: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
  }
}

export function sqlState(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

export class Database implements Sql {
  private readonly pool: pg.Pool;
  private readonly sharedTrips = new SharedTrips((statements) => this.runAll(statements));

  constructor({ url, name, size, settings, logger }: DatabaseOptions) {
    this.pool = new pg.Pool({
      connectionString: url,
      application_name: `varve-${name}`,
      max: size,
      connectionTimeoutMillis: 30_000,
      idleTimeoutMillis: 300_000,
      keepAlive: true,
      options: Object.entries({ ...SESSION_SETTINGS, ...settings })
        .map(([setting, value]) => `-c ${setting}=${value.replaceAll(' ', '\\ ')}`)
        .join(' '),
    });
    this.pool.on('error', (error) => {
      logger.debug({ cause: error.message }, 'An idle PostgreSQL connection was lost');
    });
    // A connection lost between two statements of a transaction fails the next one; unheard, it would end the process.
    this.pool.on('connect', (client) => client.on('error', () => undefined));
  }

  runAll(statements: readonly Statement[]): Promise<Cells[][]> {
    return this.withClient((client) => send(client, statements));
  }

  async run(statement: Statement): Promise<Cells[]> {
    if (statement.shares) return this.sharedTrips.run(statement);
    return (await this.runAll([statement]))[0] ?? [];
  }

  /** `begin` may ask for another isolation level. */
  transaction<T>(work: (transaction: Transaction) => Promise<T> | T, begin = 'BEGIN'): Promise<T> {
    return this.withClient(async (client) => {
      const transaction = new Transaction(client, begin);
      try {
        const result = await work(transaction);
        await transaction.commit();
        return result;
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable)) await transaction.rollBack();
        throw error;
      }
    });
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async withClient<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.pool.connect().catch((error: unknown) => {
      throw new DatabaseUnavailable(error);
    });
    let broken = false;
    try {
      return await work(client);
    } catch (error) {
      broken = error instanceof DatabaseUnavailable;
      throw error;
    } finally {
      client.release(broken);
    }
  }
}

/** Queued statements travel with the next one that is run, or with the commit. */
export class Transaction implements Sql {
  private queued: Statement[] = [];
  private begun = false;

  constructor(
    private readonly client: pg.PoolClient,
    private readonly begin: string,
  ) {}

  queue(...statements: Statement[]): void {
    this.queued.push(...statements);
  }

  async runAll(statements: readonly Statement[]): Promise<Cells[][]> {
    const earlier = [...(this.begun ? [] : [{ text: this.begin }]), ...this.queued];
    this.begun = true;
    this.queued = [];
    return (await send(this.client, [...earlier, ...statements])).slice(earlier.length);
  }

  async run(statement: Statement): Promise<Cells[]> {
    return (await this.runAll([statement]))[0] ?? [];
  }

  async commit(): Promise<void> {
    if (this.begun) await this.run({ text: 'COMMIT' });
    else if (this.queued.length > 0) await send(this.client, this.queued);
  }

  async rollBack(): Promise<void> {
    if (this.begun) await send(this.client, [{ text: 'ROLLBACK' }]);
  }
}

async function send(client: pg.PoolClient, statements: readonly Statement[]): Promise<Cells[][]> {
  try {
    return await runPipeline(client, statements);
  } catch (error) {
    const survived = error instanceof pg.DatabaseError && error.severity !== 'FATAL' && error.severity !== 'PANIC';
    throw survived ? error : new DatabaseUnavailable(error);
  }
}
