import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Collection } from 'mongodb';
import type { Table } from '../../contracts/catalog/entries.js';
import type { Layout } from '../postgres/layout.js';
import type { Connection } from './connection.js';
import { isLatest, lineageOf, type Home } from './layout.js';

const POLL_MS = 10;

/** It is in MongoDB, and is written after the rows that it speaks of, so a crash never leaves it ahead of them. */
export interface MongoCheckpoint {
  /** The tenant. */
  _id: string;
  /** That of the PostgreSQL read models which it follows. With any other, it says nothing about this log. */
  lineage: string;
  /** Every collection in `homes` has every commit up to here. */
  position: number;
  homes: Record<string, Home>;
  /** New with each save. Empty before the first. */
  revision: string;
  error: string | null;
}

/** Another worker saved the checkpoint, or a crash of MongoDB set it back. */
export class CheckpointMoved extends Error {}

type Stored = MongoCheckpoint | null;

interface Waiter {
  see(checkpoint: Stored): void;
  fail(error: Error): void;
}

/** What was stored for some other log counts as nothing, but keeps its revision so that it can be replaced. */
export function checkpointFor(layout: Layout, stored: Stored): MongoCheckpoint {
  const lineage = lineageOf(layout);
  if (stored?.lineage === lineage) return stored;
  return { _id: layout.tenant, lineage, position: 0, homes: {}, revision: stored?.revision ?? '', error: null };
}

export class MongoCheckpoints {
  private readonly waiters = new Map<string, Set<Waiter>>();

  constructor(private readonly connection: Connection) {}

  async read(layout: Layout): Promise<MongoCheckpoint> {
    return checkpointFor(layout, await this.stored(layout.tenant));
  }

  async save(from: MongoCheckpoint, change: Pick<MongoCheckpoint, 'position' | 'homes'>): Promise<MongoCheckpoint> {
    const { _id, lineage, revision } = from;
    const fields = { lineage, position: change.position, revision: randomUUID(), error: null };
    const $set = change.homes === from.homes && from.position > 0 ? fields : { ...fields, homes: change.homes };
    const collection = await this.collection();
    const result = await (revision
      ? collection.updateOne({ _id, revision }, { $set })
      : collection.updateOne({ _id }, { $setOnInsert: $set }, { upsert: true }));
    if ((revision ? result.matchedCount : result.upsertedCount) === 0) throw new CheckpointMoved();
    const saved = { _id, ...fields, homes: change.homes };
    for (const waiter of this.waiters.get(_id) ?? []) waiter.see(saved);
    return saved;
  }

  async recordError(tenant: string, error: string | null): Promise<void> {
    await (await this.collection()).updateOne({ _id: tenant }, { $set: { error } });
  }

  /** False if MongoDB cannot be reached, or does not have the commit in each of these tables in time. */
  async shows(tenant: string, position: number, tables: readonly Table[], milliseconds: number): Promise<boolean> {
    const isShown = (stored: Stored): boolean =>
      stored !== null &&
      stored.position >= position &&
      tables.every(({ id, shape }) => (stored.homes[id]?.shape ?? 0) >= shape);
    return this.until(tenant, isShown, milliseconds).then(isShown, () => false);
  }

  /** As `shows`, and each table must be in the layout's generation. Rejects if MongoDB cannot be reached. */
  async settles(layout: Layout, position: number, tables: readonly Table[], milliseconds: number): Promise<boolean> {
    const isSettled = (stored: Stored): boolean => {
      const checkpoint = checkpointFor(layout, stored);
      return checkpoint.position >= position && tables.every((one) => isLatest(checkpoint.homes[one.id], layout, one));
    };
    return isSettled(await this.until(layout.tenant, isSettled, milliseconds));
  }

  /**
   * The first checkpoint that passes the test, or the last one seen in time. Those who wait on a tenant share one
   * poll, and a worker in this process tells them at once.
   */
  until(tenant: string, test: (stored: Stored) => boolean, milliseconds: number): Promise<Stored> {
    return new Promise((resolve, reject) => {
      const running = this.waiters.get(tenant);
      const waiting = running ?? new Set<Waiter>();
      let last: Stored = null;
      const leave = (): void => {
        clearTimeout(timer);
        waiting.delete(waiter);
      };
      const waiter: Waiter = {
        see: (stored) => {
          if (!test((last = stored))) return;
          leave();
          resolve(stored);
        },
        fail: (error) => {
          leave();
          reject(error);
        },
      };
      const timer = setTimeout(() => {
        leave();
        resolve(last);
      }, milliseconds);
      waiting.add(waiter);
      if (running) return;
      this.waiters.set(tenant, waiting);
      void this.poll(tenant, waiting);
    });
  }

  private async stored(tenant: string): Promise<Stored> {
    return (await this.collection()).findOne({ _id: tenant });
  }

  private async poll(tenant: string, waiting: ReadonlySet<Waiter>): Promise<void> {
    while (waiting.size > 0) {
      try {
        const stored = await this.stored(tenant);
        for (const waiter of waiting) waiter.see(stored);
      } catch (error) {
        for (const waiter of waiting) waiter.fail(error as Error);
      }
      if (waiting.size > 0) await sleep(POLL_MS);
    }
    this.waiters.delete(tenant);
  }

  private async collection(): Promise<Collection<MongoCheckpoint>> {
    return (await this.connection.database()).collection('checkpoints');
  }
}
