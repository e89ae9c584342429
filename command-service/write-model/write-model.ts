import type { Catalog } from '../../contracts/catalog/catalog.js';
import { GENESIS_HASH, type Commit } from '../../contracts/events/commit.js';
import type { Entry, Journal } from '../../event-log/journal.js';
import type { Database, Transaction } from '../../platform/postgres/database.js';
import type { Cells, Statement } from '../../platform/postgres/pipeline.js';
import { EMPTY_SNAPSHOT, refreshCatalog, type CatalogSnapshot } from '../../storage/postgres/catalog-table.js';
import type { Checkpoint } from '../../storage/postgres/checkpoints.js';
import { LoadedRows } from './loaded-rows.js';
import { readCounters, replay } from './replay.js';
import { needsRewrite } from './rewrites.js';
import type { Counters } from './row-state.js';
import { Step } from './step.js';
import { CATALOG_TABLE, WRITE_CHECKPOINTS, type LogTip } from './tables.js';
import { unheldClaims } from './unheld-claims.js';

const GENESIS: LogTip = { hash: GENESIS_HASH, time: new Date(0).toISOString() };

/** Saving costs much the same for one row as for dozens, so small steps are kept in memory until they come to this. */
const FULL_BACKLOG = { events: 128, characters: 256 * 1024 };

/** Steps that the log has and the tables do not, merged into one. */
interface Backlog {
  step: Step;
  /** Where the tables are. */
  from: Checkpoint<LogTip>;
  events: number;
  characters: number;
}

interface CatchUp {
  snapshot: CatalogSnapshot;
  atHead?: { checkpoint: Checkpoint<LogTip>; counters: Map<number, Counters> };
}

/** One tenant's write model: a projection of the log that holds what decisions need. Only its writer uses it. */
export class WriteModel {
  private checkpoint: Checkpoint<LogTip> | undefined;
  private snapshot: CatalogSnapshot = EMPTY_SNAPSHOT;
  private counters = new Map<number, Counters>();
  private backlog: Backlog | undefined;
  /** What saves a backlog that was released. It travels with the next look-up. */
  private outgoing: Statement[] = [];
  /** A save that is under way, and gives its error if it fails. The next round trip waits for it. */
  private saving: Promise<{ error: unknown } | undefined> | undefined;

  constructor(
    private readonly tenant: string,
    private readonly database: Database,
    private readonly journal: Journal,
  ) {}

  get isOpen(): boolean {
    return this.checkpoint !== undefined;
  }

  get position(): number {
    return this.opened.position;
  }

  get tip(): LogTip {
    return this.opened.state;
  }

  get hasBacklog(): boolean {
    return this.backlog !== undefined;
  }

  get hasOutgoing(): boolean {
    return this.outgoing.length > 0;
  }

  get catalog(): Catalog {
    return this.snapshot.catalog;
  }

  /** Reads the stored state, and brings it to the head of the log. */
  async open(): Promise<void> {
    const { tenant, database } = this;
    const start = { tenant, epoch: 1, position: 0, catalogPosition: 0, state: GENESIS };
    await database.run(WRITE_CHECKPOINTS.save(start, 'keep'));
    while (!this.checkpoint) {
      const { snapshot, atHead } = await database.transaction((transaction) => this.catchUpOnce(transaction));
      this.snapshot = snapshot;
      if (atHead) ({ checkpoint: this.checkpoint, counters: this.counters } = atHead);
    }
  }

  /** Forgets what is in memory. The log has everything, so nothing is lost. */
  close(): void {
    this.checkpoint = undefined;
    this.backlog = undefined;
    this.outgoing = [];
    this.saving = undefined;
  }

  /** `mostChanges` is how many rows the step can change. */
  begin(mostChanges: number): Step {
    const { tenant, counters } = this;
    const isUnheld = unheldClaims(this.catalog, counters);
    const loaded = new LoadedRows(
      tenant,
      this.catalog,
      (statements) => this.runAll(statements),
      counters,
      mostChanges + FULL_BACKLOG.events + 1,
      isUnheld,
    );
    return new Step(tenant, this.catalog, loaded, this.backlog?.step);
  }

  /** Takes over a step whose commits the log has accepted. */
  advance(step: Step, entries: readonly Entry[]): void {
    const last = entries.at(-1)?.commit;
    if (!last) return;
    if (entries.some(({ commit }) => commit.events.some(needsRewrite))) {
      this.close();
      return;
    }
    const from = this.opened;
    this.snapshot = { catalog: step.catalog, position: Math.max(this.snapshot.position, step.catalogPosition) };
    for (const [table, counters] of step.rows.movedCounters) this.counters.set(table, counters);
    this.checkpoint = movedTo(from, last, this.snapshot.position);
    this.backlog?.step.absorb(step);
    const backlog = (this.backlog ??= { step, from, events: 0, characters: 0 });
    // A delete is a short event, but its row keeps its values.
    backlog.characters += step.loaded.characters;
    for (const { commit, stored } of entries) {
      backlog.events += commit.events.length;
      backlog.characters += stored.body.length;
    }
    const isFull = backlog.events >= FULL_BACKLOG.events || backlog.characters >= FULL_BACKLOG.characters;
    if (isFull || step.catalogPosition > 0) this.release();
  }

  /** The backlog is saved with the next round trip. A step that is under way is not disturbed. */
  release(): void {
    if (!this.backlog) return;
    const { from, step } = this.backlog;
    this.outgoing.push(WRITE_CHECKPOINTS.advance(from, this.opened), ...step.statements());
    this.backlog = undefined;
  }

  /** Saves what has been released. Once `goOn` resolves, the save continues beside whatever the caller does next. */
  async save(goOn: Promise<unknown>): Promise<void> {
    if (this.hasOutgoing) {
      await this.finishSaving();
      this.saving = this.database.runAll(this.outgoing.splice(0)).then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
    }
    if (!this.saving) return;
    if (await Promise.race([this.saving.then(() => true), goOn.then(() => false)])) await this.finishSaving();
  }

  private async finishSaving(): Promise<void> {
    const failure = await this.saving;
    this.saving = undefined;
    if (!failure) return;
    this.close();
    throw failure.error;
  }

  private async catchUpOnce(transaction: Transaction): Promise<CatchUp> {
    const { tenant } = this;
    // The lock makes other command services wait for this step instead of repeating it.
    const checkpoint = await WRITE_CHECKPOINTS.read(transaction, tenant, 'FOR UPDATE');
    if (!checkpoint) throw new Error(`The write model of '${tenant}' lost its checkpoint`);
    const source = { table: CATALOG_TABLE, tenant };
    const stored = await refreshCatalog(transaction, source, this.snapshot, checkpoint.catalogPosition);
    const commits = await this.journal.read(tenant, checkpoint.position);
    const last = commits.at(-1);
    if (!last) return { snapshot: stored, atHead: { checkpoint, counters: await readCounters(transaction, tenant) } };
    const snapshot = await replay(transaction, tenant, stored, commits);
    transaction.queue(WRITE_CHECKPOINTS.advance(checkpoint, movedTo(checkpoint, last, snapshot.position)));
    return { snapshot };
  }

  /** Every round trip proves that the stored model is where this process believes it is. */
  private async runAll(statements: readonly Statement[]): Promise<Cells[][]> {
    if (this.saving) await this.finishSaving();
    // Saving locks the checkpoint. Without that, another service could move it between two statements.
    const proof = this.hasOutgoing ? [] : [WRITE_CHECKPOINTS.confirm(this.backlog?.from ?? this.opened)];
    const first = [...this.outgoing, ...proof];
    this.outgoing = [];
    try {
      const results = await this.database.runAll([...first, ...statements, ...proof]);
      return results.slice(first.length, first.length + statements.length);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  private get opened(): Checkpoint<LogTip> {
    if (!this.checkpoint) throw new Error(`The write model of '${this.tenant}' is not open`);
    return this.checkpoint;
  }
}

function movedTo(from: Checkpoint<LogTip>, commit: Commit, catalogPosition: number): Checkpoint<LogTip> {
  return { ...from, position: commit.position, catalogPosition, state: { hash: commit.hash, time: commit.time } };
}
