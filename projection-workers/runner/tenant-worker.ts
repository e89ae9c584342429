import type { Logger } from 'pino';
import { TABLES } from '../../contracts/catalog/entries.js';
import { messageOf } from '../../contracts/errors.js';
import type { Entry } from '../../event-log/journal.js';
import { DatabaseUnavailable, sqlState } from '../../platform/postgres/database.js';
import { migrate } from '../../platform/postgres/migrate.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { isCheckpointMoved, isMissingObject, type Checkpoint } from '../../storage/postgres/checkpoints.js';
import type { Progress } from '../../storage/postgres/progress.js';
import {
  LIVE,
  openRebuilds,
  READ_MIGRATIONS,
  REBUILDING,
  recordComparison,
  recordRebuildError,
  requestRebuild,
  type ProjectionState,
} from '../../storage/postgres/read-control.js';
import type { MongoWorker } from '../mongodb/worker.js';
import { forOneTransaction, Generation, listRelations } from '../postgres/generation.js';
import { rebuild, type RebuildServices } from '../postgres/rebuild.js';
import { dropUnusedRelations } from '../postgres/tidy.js';
import { Inbox } from './inbox.js';
import { Job } from './job.js';

const SERIALIZATION_FAILURE = '40001';

export interface WorkerServices extends RebuildServices {
  progress: Progress;
  logger: Logger;
}

/** Keeps one tenant's PostgreSQL read models up with its log. A failure stops this tenant alone, and is retried. */
export class TenantWorker {
  /** The highest position that the log is known to have. */
  head = 0;
  /** Follows this worker, if MongoDB is set up. */
  readonly mongo: MongoWorker | undefined;
  private live: Generation | undefined;
  /** `live` must be read again before it is used. */
  private stale = false;
  private readonly inbox: Inbox;
  private readonly following: Job;
  private readonly rebuilding: Job;
  private readonly tidying: Job;

  constructor(
    private readonly tenant: string,
    private readonly services: WorkerServices,
  ) {
    const { database, journal, logger, stopping } = services;
    this.mongo = services.mongo?.workerFor(tenant, stopping);
    this.inbox = new Inbox(journal, tenant);
    this.following = new Job(
      () => this.follow(),
      (error) => {
        this.live = undefined;
        return this.report(error, LIVE.recordError(tenant, messageOf(error)));
      },
      stopping,
    );
    this.rebuilding = new Job(
      () => this.runRebuilds(),
      (error) => this.report(error, recordRebuildError(tenant, messageOf(error))),
      stopping,
    );
    this.tidying = new Job(
      () => dropUnusedRelations(database, tenant),
      (error) => {
        logger.debug({ err: error, tenant }, 'Unused tables will be dropped later');
      },
      stopping,
    );
  }

  wake(head: number): void {
    this.head = Math.max(this.head, head);
    // Deferred, so that commits which are about to be handed over are not read back from the log.
    if (this.head > (this.live?.position ?? 0)) {
      setImmediate(() => {
        this.following.request();
      });
    }
  }

  deliver(entries: readonly Entry[]): void {
    this.inbox.offer(entries);
    this.mongo?.offer(entries);
    this.head = Math.max(this.head, entries.at(-1)?.commit.position ?? 0);
    this.following.request();
  }

  /** Notices a checkpoint that is not where this worker left it: dropped, replaced, or set back by a crash. */
  review(
    stored: Checkpoint<ProjectionState> | undefined,
    positionBefore: number | undefined,
    rebuildIsOpen: boolean,
  ): void {
    if (rebuildIsOpen) this.rebuilding.request();
    this.mongo?.review();
    const { live } = this;
    if (live && stored?.epoch === live.checkpoint.epoch && stored.position >= (positionBefore ?? 0)) return;
    this.reopen();
  }

  get position(): number | undefined {
    return this.live?.position;
  }

  async idle(): Promise<void> {
    await Promise.all([this.following.idle(), this.rebuilding.idle(), this.tidying.idle(), this.mongo?.idle()]);
  }

  private reopen(): void {
    this.stale = true;
    this.following.request();
  }

  private async follow(): Promise<void> {
    const { database, progress, stopping } = this.services;
    if (this.stale || !this.live) this.live = await this.open();
    while (this.live && this.live.position < this.head && !this.stale && !stopping.aborted) {
      const before: Generation = this.live;
      const commits = forOneTransaction(await this.inbox.take(before.position));
      if (commits.length === 0) throw new Error(`The log of '${this.tenant}' ends before position ${this.head}`);
      const after = await database.transaction((transaction) => before.apply(transaction, commits));
      this.live = after;
      this.mongo?.lead(after);
      progress.report(this.tenant, after.position);
      if (before.catalog.all(TABLES) !== after.catalog.all(TABLES)) {
        const used = after.relations();
        if ([...before.relations().keys()].some((relation) => !used.has(relation))) this.tidying.request();
      }
    }
  }

  /** Asks for a rebuild of whatever is missing. Undefined if there is nothing to go on from until that is done. */
  private async open(): Promise<Generation | undefined> {
    const { database, progress } = this.services;
    const { tenant } = this;
    this.stale = false;
    const { live, missing } = await database
      .transaction(async (transaction) => {
        const opened = await Generation.open(transaction, LIVE, tenant);
        if (!opened) return { missing: [null] };
        const existing = await listRelations(transaction, opened.layout);
        const absent = [...opened.relations()].filter(([relation]) => !existing.has(relation));
        return { live: opened, missing: absent.map(([, table]) => table) };
      })
      .catch((error: unknown) => {
        if (!isMissingObject(error)) throw error;
        return { live: undefined, missing: [null] };
      });

    if (missing.length > 0) {
      const ofTables = missing.flatMap((table) => table ?? []);
      const tables = ofTables.length < missing.length ? null : [...new Set(ofTables)];
      await migrate(database, READ_MIGRATIONS);
      await requestRebuild(database, tenant, { tables, id: `${tenant} lacks ${tables?.join() ?? 'all'}` });
      this.rebuilding.request();
      if (!tables) return undefined;
    }
    if (live) {
      this.mongo?.lead(live);
      progress.report(tenant, live.position);
    }
    this.tidying.request();
    return live;
  }

  private async runRebuilds(): Promise<void> {
    const { database, stopping } = this.services;
    while (!stopping.aborted) {
      const [request] = await openRebuilds(database, this.tenant);
      if (!request) return;
      await rebuild(this.services, request).catch(async (error: unknown) => {
        // A verification that cannot be made must not stand in the way of the rebuilds behind it.
        if (!request.verify || isLostRace(error) || error instanceof DatabaseUnavailable || isMissingObject(error))
          throw error;
        await database.runAll([
          REBUILDING.remove(this.tenant),
          recordComparison(request.id, { failure: messageOf(error) }),
        ]);
      });
      this.reopen();
    }
  }

  private async report(error: unknown, record: Statement): Promise<void> {
    if (isLostRace(error)) return;
    const { database, logger } = this.services;
    const outage = error instanceof DatabaseUnavailable;
    logger[outage ? 'warn' : 'error']({ err: error, tenant: this.tenant }, 'A projection failed, and will be retried');
    // The error is in the log already, and the next failure records it again.
    if (!outage) await database.run(record).catch(() => undefined);
  }
}

function isLostRace(error: unknown): boolean {
  return isCheckpointMoved(error) || sqlState(error) === SERIALIZATION_FAILURE;
}
