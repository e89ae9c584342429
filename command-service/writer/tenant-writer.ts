import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { unavailable } from '../../contracts/errors.js';
import type { CommitDraft } from '../../contracts/events/commit.js';
import { describeLimit } from '../../contracts/limits.js';
import { encodeCommit, sealEvents } from '../../event-log/commit-codec.js';
import { PositionConflict } from '../../event-log/event-log.js';
import type { Entry } from '../../event-log/journal.js';
import type { Database } from '../../platform/postgres/database.js';
import { migrate } from '../../platform/postgres/migrate.js';
import { isCheckpointMoved, isMissingObject } from '../../storage/postgres/checkpoints.js';
import { tooManyBytes } from '../command.js';
import { WRITE_MIGRATIONS } from '../write-model/tables.js';
import { WriteModel } from '../write-model/write-model.js';
import { Batch, type BatchServices } from './batch.js';
import type { Receipt, Submission, Waiting } from './submission.js';

export interface WriterServices extends BatchServices {
  database: Database;
  logger: Logger;
}

const MAX_ATTEMPTS = 100;
const MAX_BACKOFF_MS = 50;
const LONGEST_BACKLOG_MS = 5000;

/** Group commit: the one loop in this process that decides a tenant's commands and appends them together. */
export class TenantWriter {
  private readonly model: WriteModel;
  private readonly queue: Waiting[] = [];
  private running: Promise<void> | undefined;
  private onSubmit: (() => void) | undefined;
  private backlogTimer: NodeJS.Timeout | undefined;

  constructor(private readonly services: WriterServices) {
    this.model = new WriteModel(services.tenant, services.database, services.journal);
  }

  submit<Outcome>(submission: Submission<Outcome>): Promise<Receipt<Outcome>> {
    const { limits } = this.services;
    if (this.queue.length >= limits.queuedCommands) {
      return Promise.reject(unavailable(`More writes are waiting than ${describeLimit(limits, 'queuedCommands')}`));
    }
    return new Promise((resolve, reject) => {
      this.queue.push({ resolve: resolve as Waiting['resolve'], reject, ...submission });
      this.onSubmit?.();
      this.running ??= this.run();
    });
  }

  async drain(): Promise<void> {
    await this.running;
    await this.saveBacklog();
  }

  private saveBacklog(): Promise<void> | undefined {
    clearTimeout(this.backlogTimer);
    this.backlogTimer = undefined;
    if (!this.model.hasBacklog) return undefined;
    this.model.release();
    return (this.running ??= this.run());
  }

  private async run(): Promise<void> {
    // Requests that arrived together are all queued by the end of this turn of the event loop.
    await new Promise(setImmediate);
    do {
      if (this.queue.length > 0) await this.commitWithRetries();
      if (this.queue.length === 0) await this.settleModel();
    } while (this.queue.length > 0 || this.model.hasOutgoing);
    this.running = undefined;
  }

  private async commitWithRetries(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const taken = { count: this.queue.length };
      try {
        await this.commitBatch(taken);
        return;
      } catch (error) {
        this.model.close();
        const lostRace = error instanceof PositionConflict || isCheckpointMoved(error);
        if (lostRace && attempt < MAX_ATTEMPTS) {
          await sleep(Math.random() * Math.min(attempt - 1, MAX_BACKOFF_MS));
        } else if (!(isMissingObject(error) && attempt === 1 && (await this.recreateTables()))) {
          const failure = lostRace ? unavailable('Too many command services are writing to this tenant') : error;
          for (const waiting of this.queue.splice(0, taken.count)) waiting.reject(failure);
          return;
        }
      }
    }
  }

  /** Commands leave the queue only once they are answered. `taken` says how many a failure concerns. */
  private async commitBatch(taken: { count: number }): Promise<void> {
    const { model, queue } = this;
    const { tenant, journal, limits } = this.services;
    if (!model.isOpen) await model.open();
    if (queue[0]?.command.exclusive) {
      taken.count = 1;
      // It may scan, which reads the tables alone.
      model.release();
    }
    const batch = new Batch(this.services, model);
    const verdicts = await batch.decide(queue);
    taken.count = verdicts.length;

    const accepted = verdicts.filter((verdict) => 'draft' in verdict);
    const entries = await this.encode(accepted.map(({ draft }) => draft));
    const oversized = accepted[entries.findIndex(({ stored }) => Buffer.byteLength(stored.body) > limits.commitBytes)];
    if (oversized) {
      // The others may have seen its effects, so they are decided again without it.
      queue.splice(queue.indexOf(oversized.waiting), 1);
      oversized.waiting.reject(tooManyBytes(limits));
      return;
    }

    if (entries.length > 0) await journal.append(tenant, model.position, entries);
    else if ((await journal.log.head(tenant)) !== model.position) throw new PositionConflict();
    queue.splice(0, verdicts.length);
    taken.count = 0;
    for (const verdict of verdicts) {
      if ('error' in verdict) verdict.waiting.reject(verdict.error);
      else verdict.waiting.resolve(verdict.receipt);
    }
    model.advance(batch.step, entries);
    if (model.hasBacklog) this.backlogTimer ??= setTimeout(() => void this.saveBacklog(), LONGEST_BACKLOG_MS).unref();
  }

  private async encode(drafts: readonly CommitDraft[]): Promise<Entry[]> {
    const { tenant, journal } = this.services;
    const anyPersonal = drafts.some(({ events }) => events.some(({ personal }) => personal));
    const sealed =
      anyPersonal &&
      (await sealEvents(
        tenant,
        drafts.flatMap(({ events }) => events),
        journal.sealer,
      ));
    let previousHash = this.model.tip.hash;
    let offset = 0;
    return drafts.map((draft) => {
      const logged = sealed ? { ...draft, events: sealed.slice(offset, (offset += draft.events.length)) } : draft;
      const stored = encodeCommit(tenant, logged, previousHash);
      previousHash = stored.hash;
      return { stored, commit: { hash: stored.hash, ...draft } };
    });
  }

  /** If this fails, the next command replays from the log what could not be saved. */
  private async settleModel(): Promise<void> {
    try {
      await (this.model.isOpen ? this.model.save(this.nextCommands()) : this.model.open());
    } catch (error) {
      const { logger, tenant } = this.services;
      if (!isCheckpointMoved(error)) logger.warn({ err: error, tenant }, 'The write model is behind the log');
    }
  }

  private nextCommands(): Promise<void> {
    return new Promise((resolve) => {
      this.onSubmit = () => {
        this.onSubmit = undefined;
        setImmediate(resolve);
      };
    });
  }

  private recreateTables(): Promise<boolean> {
    return migrate(this.services.database, WRITE_MIGRATIONS).then(
      () => true,
      () => false,
    );
  }
}
