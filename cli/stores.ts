import type { Logger } from 'pino';
import { Journal } from '../event-log/journal.js';
import { KurrentConnection } from '../event-log/kurrent/connection.js';
import { KurrentLog } from '../event-log/kurrent/kurrent-log.js';
import { LOG_MIGRATIONS, PostgresLog } from '../event-log/postgres-log.js';
import { KEY_MIGRATIONS, KeyStore } from '../platform/keys/key-store.js';
import { Database } from '../platform/postgres/database.js';
import { migrate } from '../platform/postgres/migrate.js';
import type { Settings } from '../platform/settings.js';
import { openInstallation } from './installation.js';

export interface StoreOptions {
  settings: Settings;
  logger: Logger;
  masterKey: Buffer;
  postgresUrl: string;
}

// What is derived from the log needs no flush of its own: a checkpoint that a crash set back is noticed and caught up.
// Its statements are all index probes, and must stay so however small a table was when they were planned.
const DERIVED = {
  synchronous_commit: 'off',
  enable_seqscan: 'off',
  enable_hashjoin: 'off',
  enable_mergejoin: 'off',
  enable_memoize: 'off',
  plan_cache_mode: 'force_generic_plan',
};

/** The log, the keys and the connection pools. A pool connects only when it is first used. */
export class Stores {
  /** For the log and the keys, which nothing can rebuild. */
  readonly durable: Database;
  readonly writeModel: Database;
  readonly projections: Database;
  readonly queries: Database;
  readonly keys: KeyStore;
  readonly journal: Journal;
  private readonly kurrent: KurrentLog | undefined;

  /**
   * `pollMs` is how soon this process learns of another one's appends. With `apart`, the read models are flushed: another
   * process cannot tell that a crash has set them back, and would answer without a write that was acknowledged.
   */
  constructor({ settings, logger, masterKey, postgresUrl }: StoreOptions, pollMs: number, apart = false) {
    const pool = (name: string, size: number, sessionSettings: Record<string, string>): Database =>
      new Database({ url: postgresUrl, name, size, settings: sessionSettings, logger });
    this.durable = pool('log', 8, { synchronous_commit: 'on' });
    this.writeModel = pool('write-model', 8, DERIVED);
    this.projections = pool('projections', 8, { ...DERIVED, synchronous_commit: apart ? 'on' : 'off' });
    this.queries = pool('queries', 10, {
      default_transaction_read_only: 'on',
      statement_timeout: `${settings.limits.querySeconds}s`,
    });
    this.keys = new KeyStore(this.durable, masterKey);
    const kurrentUrl = settings.VARVE_KURRENTDB_URL;
    this.kurrent = kurrentUrl === undefined ? undefined : new KurrentLog(new KurrentConnection(kurrentUrl));
    this.journal = new Journal(this.kurrent ?? new PostgresLog(this.durable, pollMs), this.keys);
  }

  /** Gives the installation's id. */
  async open(): Promise<string> {
    const [[encoding] = []] = await this.durable.run({ text: 'SHOW server_encoding' });
    if (encoding !== 'UTF8')
      throw new Error(`The PostgreSQL database must use the encoding UTF8, not ${encoding ?? ''}`);
    await migrate(this.durable, LOG_MIGRATIONS);
    await migrate(this.durable, KEY_MIGRATIONS);
    await this.keys.checkMasterKey();
    return openInstallation(this.durable, this.kurrent);
  }

  async close(): Promise<void> {
    await this.journal.log.close();
    await Promise.all([this.durable, this.writeModel, this.projections, this.queries].map((pool) => pool.close()));
  }
}
