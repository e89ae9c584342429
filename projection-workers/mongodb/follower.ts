import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { TABLES } from '../../contracts/catalog/entries.js';
import type { Commit } from '../../contracts/events/commit.js';
import { READ_BATCH, type Entry, type Journal } from '../../event-log/journal.js';
import { CheckpointMoved, type MongoCheckpoint, type MongoCheckpoints } from '../../storage/mongodb/checkpoints.js';
import { fits, lineageOf, type Home } from '../../storage/mongodb/layout.js';
import { Inbox } from '../runner/inbox.js';
import type { Leader } from './collections.js';
import { applyRowEvents, type Databases } from './write-rows.js';

/** Losing the checkpoint to another worker must not cost a whole fill. */
const JOIN_ATTEMPTS = 100;
const JOIN_PAUSE_MS = 10;

export interface FollowerServices extends Databases {
  checkpoints: MongoCheckpoints;
  journal: Journal;
}

/** The only one in its process to move a tenant's checkpoint: on through the log, or to take a collection in. */
export class Follower {
  /** As last read or saved. */
  checkpoint: MongoCheckpoint | undefined;
  private stale = false;
  private readonly inbox: Inbox;
  /** What follows the last batch: commits that were past the leader, or a read that overlaps the batch's write. */
  private next: { after: number; commits: Promise<Commit[]> } | undefined;
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly services: FollowerServices,
    private readonly tenant: string,
    private readonly leader: () => Leader,
  ) {
    this.inbox = new Inbox(services.journal, tenant);
  }

  get homeCount(): number {
    return Object.keys(this.checkpoint?.homes ?? {}).length;
  }

  offer(entries: readonly Entry[]): void {
    if (this.homeCount > 0) this.inbox.offer(entries);
  }

  /** Reads the checkpoint again, in case another worker or a crash has moved it. */
  refresh(): Promise<MongoCheckpoint> {
    this.stale = true;
    return this.withCheckpoint((checkpoint) => Promise.resolve(checkpoint));
  }

  /** Applies one batch. Says whether there may be more. */
  async step(): Promise<boolean> {
    const { position } = await this.withCheckpoint(async (checkpoint, leader) => {
      if (checkpoint.position >= leader.position) return checkpoint;
      const homes = fittingHomes(checkpoint.homes, leader);
      let reached = leader.position;
      if (Object.keys(homes).length > 0) {
        const commits = await this.take(checkpoint.position, leader.position);
        await applyRowEvents(this.services, leader.catalog, homes, commits);
        reached = checkpoint.position + commits.length;
      }
      return this.services.checkpoints.save(checkpoint, { position: reached, homes });
    });
    return position < this.leader().position;
  }

  /** Makes a collection that has every commit up to `filled.position` the table's home, unless it is too late. */
  async adopt(table: number, home: Home, filled: Leader): Promise<void> {
    for (let [reached, attempt] = [filled.position, 1]; ; attempt++) {
      // Most of what was written during the fill is applied before the other tables are held up.
      reached = await this.catchUp(table, home, reached, this.leader());
      try {
        await this.join(table, home, { ...filled, position: reached });
        return;
      } catch (error) {
        if (!(error instanceof CheckpointMoved) || attempt >= JOIN_ATTEMPTS) throw error;
        await sleep(JOIN_PAUSE_MS);
      }
    }
  }

  private async join(table: number, home: Home, { layout, position: reached }: Leader): Promise<void> {
    await this.withCheckpoint(async (checkpoint, leader) => {
      if (checkpoint.lineage !== lineageOf(layout)) return checkpoint;
      if (!fits(home, leader.catalog.get(TABLES, table))) return checkpoint;
      if (checkpoint.position > leader.position) throw new CheckpointMoved();
      await this.catchUp(table, home, reached, { ...leader, position: checkpoint.position });
      const homes = { ...checkpoint.homes, [table]: home };
      // Alone, it need not wait for the checkpoint to come from wherever that is.
      const position = Math.max(checkpoint.position, Object.keys(homes).length === 1 ? reached : 0);
      return this.services.checkpoints.save(checkpoint, { position, homes });
    });
  }

  private async catchUp(table: number, home: Home, from: number, { catalog, position: goal }: Leader): Promise<number> {
    let position = from;
    while (position < goal && fits(home, catalog.get(TABLES, table))) {
      const limit = { ...READ_BATCH, commits: Math.min(READ_BATCH.commits, goal - position) };
      const commits = this.required(await this.services.journal.read(this.tenant, position, limit), goal);
      await applyRowEvents(this.services, catalog, { [table]: home }, commits);
      position += commits.length;
    }
    return position;
  }

  private async take(after: number, goal: number): Promise<Commit[]> {
    const { next } = this;
    this.next = undefined;
    const commits = await (next?.after === after ? next.commits : this.inbox.take(after));
    const batch = this.required(commits.slice(0, goal - after), goal);
    const [end, rest] = [after + batch.length, commits.slice(batch.length)];
    if (rest.length > 0 || end < goal) {
      this.next = { after: end, commits: Promise.resolve(rest.length > 0 ? rest : this.inbox.take(end)) };
      // If it is ever needed, its failure is seen then.
      this.next.commits.catch(() => undefined);
    }
    return batch;
  }

  private required(commits: Commit[], goal: number): Commit[] {
    if (commits.length === 0) throw new Error(`The log of '${this.tenant}' ends before position ${goal}`);
    return commits;
  }

  private withCheckpoint(
    work: (checkpoint: MongoCheckpoint, leader: Leader) => Promise<MongoCheckpoint>,
  ): Promise<MongoCheckpoint> {
    return this.inTurn(async () => {
      const { layout } = this.leader();
      const known = !this.stale && this.checkpoint?.lineage === lineageOf(layout) ? this.checkpoint : undefined;
      this.stale = false;
      try {
        const checkpoint = known ?? (await this.services.checkpoints.read(layout));
        const leader = this.leader();
        if (lineageOf(leader.layout) !== checkpoint.lineage) throw new CheckpointMoved();
        return (this.checkpoint = await work(checkpoint, leader));
      } catch (error) {
        this.stale = true;
        throw error;
      }
    });
  }
}

/** A shape never comes back, so every event up to the leader is in the shape of a home that still fits. */
function fittingHomes(homes: Record<string, Home>, { catalog }: Leader): Record<string, Home> {
  const all = Object.entries(homes);
  const fitting = all.filter(([table, home]) => fits(home, catalog.get(TABLES, Number(table))));
  return fitting.length === all.length ? homes : Object.fromEntries(fitting);
}
