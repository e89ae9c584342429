// The queue is the catalog's unfinished invocations. Replaying the log only rebuilds those, and calls nothing.
import { setMaxListeners } from 'node:events';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Logger } from 'pino';
import { InvocationRequested, INVOCATIONS } from '../../contracts/modules/invocations.js';
import { catalogCommand } from '../catalog-draft.js';
import type { CommandServices } from '../route.js';
import { claimInvocation, isUnattended } from './decide-invocations.js';
import { perform, runnerOf } from './perform.js';

const CALLS_PER_TENANT = 8;
const SWEEP_MS = 10_000;
const STOP_GRACE_MS = 5000;

export class InvocationQueue {
  private readonly runner: string;
  private readonly turns = new Map<string, LimitFunction>();
  private readonly taken = new Set<string>();
  /** The head at which a tenant was last found with nothing unfinished. */
  private readonly idleAt = new Map<string, number>();
  private readonly working = new Set<Promise<void>>();
  private readonly abandon = new AbortController();
  private readonly unsubscribe: () => void;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly services: CommandServices,
    private readonly logger: Logger,
  ) {
    this.runner = runnerOf(services.settings);
    setMaxListeners(0, this.abandon.signal);
    this.unsubscribe = services.journal.onAppend((tenant, entries) => {
      for (const { commit } of entries) {
        const [first] = commit.events;
        if (first && InvocationRequested.is(first) && first.queued) this.take(tenant, first.task);
      }
    });
    this.timer = setInterval(() => this.track(this.sweep()), SWEEP_MS).unref();
    this.track(this.sweep());
  }

  /** A call that does not end soon is abandoned, and made again after the next start. */
  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.unsubscribe();
    const deadline = setTimeout(() => this.abandon.abort(), STOP_GRACE_MS);
    while (this.working.size > 0) await Promise.all(this.working);
    clearTimeout(deadline);
  }

  /** Finds what an earlier start, or another process, has left. */
  private async sweep(): Promise<void> {
    for (const [tenant, head] of await this.services.journal.log.heads()) {
      if (this.idleAt.get(tenant) === head || this.services.stopping.aborted) continue;
      await this.sweepTenant(tenant, head).catch((error: unknown) => this.report(error));
    }
  }

  private async sweepTenant(tenant: string, head: number): Promise<void> {
    const catalog = await this.services.catalogOf(tenant);
    const unfinished = catalog.all(INVOCATIONS).filter(({ finishedAt }) => finishedAt === null);
    if (unfinished.length === 0) this.idleAt.set(tenant, head);
    const now = new Date().toISOString();
    for (const invocation of unfinished.sort((left, right) => left.number - right.number)) {
      if (isUnattended(invocation, this.runner, now)) this.take(tenant, invocation.task);
    }
  }

  private take(tenant: string, task: string): void {
    if (this.taken.has(task)) return;
    this.taken.add(task);
    const inTurn = this.turns.get(tenant) ?? pLimit(CALLS_PER_TENANT);
    this.turns.set(tenant, inTurn);
    this.track(inTurn(() => this.run(tenant, task)).finally(() => this.taken.delete(task)));
  }

  private async run(tenant: string, task: string): Promise<void> {
    const { services, runner } = this;
    if (services.stopping.aborted) return;
    const command = catalogCommand((draft) => ({ body: claimInvocation(draft, task, runner) }));
    const { decision, catalog } = await services.submit(tenant, { command, requestId: task });
    const invocation = catalog.named(INVOCATIONS, task);
    if (decision.outcome.body && invocation) await perform(services, tenant, catalog, invocation, this.abandon.signal);
  }

  private track(work: Promise<void>): void {
    const tracked: Promise<void> = work
      .catch((error: unknown) => this.report(error))
      .finally(() => this.working.delete(tracked));
    this.working.add(tracked);
  }

  private report(error: unknown): void {
    if (!this.abandon.signal.aborted)
      this.logger.warn({ err: error }, 'Queued invocations must wait for the next sweep');
  }
}
