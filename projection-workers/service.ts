import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { straightFrom, type Delivery } from '../event-log/delivery.js';
import type { Metrics } from '../platform/metrics.js';
import { isMissingObject } from '../storage/postgres/checkpoints.js';
import { LIVE, openRebuilds, REBUILDING } from '../storage/postgres/read-control.js';
import { TenantWorker, type WorkerServices } from './runner/tenant-worker.js';

const REVIEW_EVERY_MS = 250;

/** Runs a worker for each tenant that is delivered to it, until `stopping` is aborted. */
export class ProjectionService {
  private readonly workers = new Map<string, TenantWorker>();
  private readonly dismissals = new Map<string, AbortController>();
  private readonly leaving = new Set<Promise<void>>();
  private readonly stopDelivery: () => Promise<void> | void;
  private readonly reviewing: Promise<void>;
  private rebuildLag = 0;
  private failing = 0;

  constructor(
    private readonly services: WorkerServices,
    metrics: Metrics,
    delivery: Delivery = straightFrom(services.journal),
  ) {
    const { progress } = services;
    this.stopDelivery = delivery({
      wake: (tenant, head) => this.workerOf(tenant).wake(head),
      deliver: (tenant, entries) => this.workerOf(tenant).deliver(entries),
      keepOnly: (isKept) => this.keepOnly(isKept),
    });
    this.reviewing = this.keepReviewing();
    const ofMongo = (measure: (worker: TenantWorker) => number | undefined): [string, number][] =>
      services.mongo
        ? [['mongodb', [...this.workers.values()].reduce((sum, one) => sum + (measure(one) ?? 0), 0)]]
        : [];
    // Not by tenant: the metrics are public, and a tenant's name is not.
    metrics.gauge('varve_projection_lag_commits', 'Commits not yet projected', 'projection', () => {
      const lags = [...this.workers].map(([tenant, { head }]) => Math.max(0, head - progress.highest(tenant)));
      return [
        ['postgres', lags.reduce((sum, lag) => sum + lag, 0)],
        ...ofMongo(({ mongo, head }) => mongo?.lagBehind(head)),
      ];
    });
    metrics.gauge('varve_rebuild_lag_commits', 'Commits that open rebuilds have yet to replay', 'projection', () => [
      ['postgres', this.rebuildLag],
    ]);
    metrics.gauge('varve_projection_failing_tenants', 'Tenants whose projection is failing', 'projection', () => [
      ['postgres', this.failing],
      ...ofMongo(({ mongo }) => Number(mongo?.failing)),
    ]);
  }

  async stop(): Promise<void> {
    this.keepOnly(() => false);
    await this.stopDelivery();
    await Promise.all([this.reviewing, ...this.leaving]);
  }

  /** A dismissed worker finishes the batch in hand. A rebuild goes on wherever its tenant goes. */
  private keepOnly(isKept: (tenant: string) => boolean): void {
    for (const [tenant, worker] of this.workers) {
      if (isKept(tenant)) continue;
      this.dismissals.get(tenant)?.abort();
      this.dismissals.delete(tenant);
      this.workers.delete(tenant);
      const left = worker.idle().finally(() => this.leaving.delete(left));
      this.leaving.add(left);
    }
  }

  private async keepReviewing(): Promise<void> {
    const { stopping, logger } = this.services;
    while (!stopping.aborted) {
      await sleep(REVIEW_EVERY_MS, undefined, { signal: stopping })
        .then(() => this.review())
        .catch((error: unknown) => {
          logger.debug({ err: error }, 'The checkpoints could not be reviewed');
        });
    }
  }

  private async review(): Promise<void> {
    const { database } = this.services;
    const before = [...this.workers].map(([tenant, worker]) => ({ tenant, worker, position: worker.position }));
    const [checkpoints, rebuilds] = await Promise.all([LIVE.readMany(database), openRebuilds(database)]).catch(
      (error: unknown) => {
        if (!isMissingObject(error)) throw error;
        return [undefined, []] as const;
      },
    );
    const rebuilding = new Set(rebuilds.map(({ tenant }) => tenant));
    for (const { tenant, worker, position } of before) {
      worker.review(checkpoints?.get(tenant), position, rebuilding.has(tenant));
    }
    const replayed = rebuilds.length > 0 ? await REBUILDING.readMany(database) : undefined;
    const lags = [...rebuilding].map(
      (tenant) => (this.workers.get(tenant)?.head ?? 0) - (replayed?.get(tenant)?.position ?? 0),
    );
    this.rebuildLag = lags.reduce((sum, lag) => sum + Math.max(0, lag), 0);
    this.failing = [...(checkpoints?.values() ?? [])].filter(({ error }) => error !== null).length;
  }

  private workerOf(tenant: string): TenantWorker {
    const known = this.workers.get(tenant);
    if (known) return known;
    const dismissal = new AbortController();
    setMaxListeners(0, dismissal.signal);
    if (this.services.stopping.aborted) dismissal.abort();
    const worker = new TenantWorker(tenant, { ...this.services, stopping: dismissal.signal });
    this.dismissals.set(tenant, dismissal);
    this.workers.set(tenant, worker);
    return worker;
  }
}
