import pLimit from 'p-limit';
import type { Logger } from 'pino';
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { messageOf } from '../../contracts/errors.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import type { Entry } from '../../event-log/journal.js';
import { CheckpointMoved } from '../../storage/mongodb/checkpoints.js';
import { isOutage } from '../../storage/mongodb/connection.js';
import { hasUsedMongo, isLatest, mongoTables, tenantPrefix, type Home } from '../../storage/mongodb/layout.js';
import { isMissingObject } from '../../storage/postgres/checkpoints.js';
import { Job } from '../runner/job.js';
import { fillCollection, syncIndexes, unusedCollections, type Leader } from './collections.js';
import { Follower, type FollowerServices } from './follower.js';

const INSPECT_EVERY_MS = 2000;
const FILLS_AT_ONCE = 4;

type JobName = 'following' | 'tending';

export interface MongoServices extends FollowerServices {
  logger: Logger;
}

/**
 * Keeps one tenant's MongoDB tables up with its PostgreSQL read models. It has its own checkpoint and its own
 * failures, so it holds nothing else up. It does nothing for a tenant that never had a `mongodb` datasource.
 */
export class MongoWorker {
  private leader: Leader | undefined;
  private readonly follower: Follower;
  private readonly following: Job;
  private readonly tending: Job;
  private readonly failures = new Set<JobName>();
  /** By collection. */
  private readonly indexedFor = new Map<string, TableSchema>();
  private inspectedAt = 0;

  constructor(
    private readonly services: MongoServices,
    private readonly tenant: string,
    private readonly stopping: AbortSignal,
  ) {
    this.follower = new Follower(services, tenant, () => this.requireLeader());
    const job = (name: JobName, work: () => Promise<void>): Job =>
      new Job(
        () => work().then(() => this.noteSuccess(name)),
        (error) => this.noteFailure(name, error),
        stopping,
      );
    this.following = job('following', () => this.follow());
    this.tending = job('tending', () => this.tend());
  }

  /** Commits that `head` is ahead by. */
  lagBehind(head: number): number {
    return this.leader ? Math.max(0, head - (this.follower.checkpoint?.position ?? 0)) : 0;
  }

  get failing(): boolean {
    return this.failures.size > 0;
  }

  offer(entries: readonly Entry[]): void {
    this.follower.offer(entries);
  }

  lead({ layout, catalog, position }: Leader): void {
    const before = this.leader;
    if (!before && !hasUsedMongo(catalog)) return;
    this.leader = { layout, catalog, position };
    this.following.request();
    if (before?.catalog.all(TABLES) !== catalog.all(TABLES) || before.layout.placement !== layout.placement) {
      this.tending.request();
    }
  }

  /** Notices a collection or a checkpoint that was lost while nothing was being written. */
  review(): void {
    if (this.leader && Date.now() - this.inspectedAt > INSPECT_EVERY_MS) this.tending.request();
  }

  async idle(): Promise<void> {
    await Promise.all([this.following.idle(), this.tending.idle()]);
  }

  private async follow(): Promise<void> {
    for (let more = true; more && !this.stopping.aborted;) {
      const before = this.follower.homeCount;
      more = await this.follower.step();
      if (this.follower.homeCount < before) this.tending.request();
    }
  }

  /** Gives each table a full collection with the right indexes, beside whichever serves now, and drops the rest. */
  private async tend(): Promise<void> {
    const { connection } = this.services;
    this.inspectedAt = Date.now();
    const checkpoint = await this.follower.refresh();
    const leader = this.requireLeader();
    if (checkpoint.position < leader.position) this.following.request();
    if (checkpoint.position > leader.position) return;

    const existing = await connection.collectionIds({ $regex: `^\\Q${tenantPrefix(this.tenant)}\\E` });
    for (const name of unusedCollections(existing.keys(), leader, checkpoint)) {
      await (await connection.database()).dropCollection(name);
      this.indexedFor.delete(name);
    }
    const inTurn = pLimit(FILLS_AT_ONCE);
    const outcomes = await Promise.allSettled(
      mongoTables(leader.catalog).map((table) => {
        const home = checkpoint.homes[table.id];
        const isWhole = home && isLatest(home, leader.layout, table) && existing.get(home.name) === home.uuid;
        return inTurn(() => (isWhole ? this.index(table, home) : this.fill(table, leader)));
      }),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  private async index(table: Table, { name }: Home): Promise<void> {
    if (this.indexedFor.get(name) === table.schema) return;
    await syncIndexes(this.services.connection, name, table, 'replace');
    this.indexedFor.set(name, table.schema);
  }

  private async fill(table: Table, leader: Leader): Promise<void> {
    const home = await fillCollection(this.services, leader, table, this.stopping);
    await this.follower.adopt(table.id, home, leader);
    this.indexedFor.delete(home.name);
    this.following.request();
    this.tending.request();
  }

  private requireLeader(): Leader {
    if (!this.leader) throw new Error('There is nothing to follow yet');
    return this.leader;
  }

  private async noteSuccess(job: JobName): Promise<void> {
    if (this.failures.delete(job) && !this.failing) await this.services.checkpoints.recordError(this.tenant, null);
  }

  private async noteFailure(job: JobName, error: unknown): Promise<void> {
    // A history that is missing has been replaced, or is being rebuilt.
    if (error instanceof CheckpointMoved || isMissingObject(error) || this.stopping.aborted) return;
    const { checkpoints, logger } = this.services;
    const outage = isOutage(error);
    this.failures.add(job);
    // The driver's errors carry the documents that failed, which may be personal.
    const details = { tenant: this.tenant, cause: messageOf(error) };
    logger[outage ? 'warn' : 'error'](details, 'The MongoDB projection failed, and will be retried');
    // The error is in the log already, and the next failure records it again.
    if (!outage) await checkpoints.recordError(this.tenant, messageOf(error)).catch(() => undefined);
  }
}
