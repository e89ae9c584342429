import type { Sql } from '../../platform/postgres/database.js';
import { LIVE } from './read-control.js';

interface Waiter {
  position: number;
  deadline: number;
  settle(reached: boolean): void;
}

/** Tells when a tenant's read models have reached a position. Workers in this process report; others are polled. */
export class Progress {
  private readonly reached = new Map<string, number>();
  private readonly waiters = new Map<string, Waiter[]>();
  private timer: NodeJS.Timeout | undefined;
  private polling = false;

  constructor(
    private readonly database: Sql,
    private readonly pollMs: number,
  ) {}

  /** The highest position that this process has seen the read models at. */
  highest(tenant: string): number {
    return this.reached.get(tenant) ?? 0;
  }

  report(tenant: string, position: number): void {
    if (position <= this.highest(tenant)) return;
    this.reached.set(tenant, position);
    this.release(tenant, (waiter) => waiter.position <= position, true);
  }

  /** False if the time ran out first. */
  waitFor(tenant: string, position: number, milliseconds: number): Promise<boolean> {
    if (position <= this.highest(tenant)) return Promise.resolve(true);
    return new Promise((settle) => {
      const waiting = this.waiters.get(tenant) ?? [];
      waiting.push({ position, deadline: Date.now() + milliseconds, settle });
      this.waiters.set(tenant, waiting);
      this.timer ??= setInterval(() => {
        this.tick();
      }, this.pollMs);
    });
  }

  private tick(): void {
    const now = Date.now();
    for (const tenant of this.waiters.keys()) this.release(tenant, ({ deadline }) => deadline <= now, false);
    if (this.waiters.size > 0) {
      if (!this.polling) void this.poll();
      return;
    }
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private async poll(): Promise<void> {
    this.polling = true;
    // If the checkpoints cannot be read, the waiters run out of time, which is the right answer for them.
    const checkpoints = await LIVE.readMany(this.database, [...this.waiters.keys()]).catch(() => []);
    for (const [tenant, { position }] of checkpoints) this.report(tenant, position);
    this.polling = false;
  }

  private release(tenant: string, isDue: (waiter: Waiter) => boolean, reached: boolean): void {
    const remaining: Waiter[] = [];
    for (const waiter of this.waiters.get(tenant) ?? []) {
      if (isDue(waiter)) waiter.settle(reached);
      else remaining.push(waiter);
    }
    if (remaining.length > 0) this.waiters.set(tenant, remaining);
    else this.waiters.delete(tenant);
  }
}
