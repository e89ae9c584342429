import { setTimeout as sleep } from 'node:timers/promises';
import type { Metrics } from '../platform/metrics.js';
import { isMissingObject } from '../storage/postgres/checkpoints.js';
import { LIVE, openRebuilds, REBUILDING } from '../storage/postgres/read-control.js';
import { TenantWorker, type WorkerServices } from './runner/tenant-worker.js';

const REVIEW_EVERY_MS = 250;

/** Runs a worker for each tenant, until `stopping` is aborted. */
export class ProjectionService {
  private readonly workers = new Map<string, TenantWorker>();
  private readonly unsubscribe: (() => void)[];
  private readonly reviewing: Promise<void>;
  private rebuildLag = 0;
  private failing = 0;

  constructor(
    private readonly services: WorkerServices,
    metrics: Metrics,
  ) {
    const { journal, progress } = services;
    this.unsubscribe = [
      journal.onAppend((tenant, entries) => {
        this.workerOf(tenant).deliver(entries);
      }),
      journal.log.subscribe((tenant, head) => {
        this.workerOf(tenant).wake(head);
      }),
    ];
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
    for (const unsubscribe of this.unsubscribe) unsubscribe();
    await this.reviewing;
    await Promise.all([...this.workers.values()].map((worker) => worker.idle()));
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
    const positionsBefore = new Map([...this.workers].map(([tenant, { position }]) => [tenant, position]));
    const [checkpoints, rebuilds] = await Promise.all([LIVE.readMany(database), openRebuilds(database)]).catch(
      (error: unknown) => {
        if (!isMissingObject(error)) throw error;
        return [undefined, []] as const;
      },
    );
    const rebuilding = new Set(rebuilds.map(({ tenant }) => tenant));
    for (const [tenant, position] of positionsBefore) {
      this.workerOf(tenant).review(checkpoints?.get(tenant), position, rebuilding.has(tenant));
    }
    const replayed = rebuilds.length > 0 ? await REBUILDING.readMany(database) : undefined;
    const lags = [...rebuilding].map((tenant) => this.workerOf(tenant).head - (replayed?.get(tenant)?.position ?? 0));
    this.rebuildLag = lags.reduce((sum, lag) => sum + Math.max(0, lag), 0);
    this.failing = [...(checkpoints?.values() ?? [])].filter(({ error }) => error !== null).length;
  }

  private workerOf(tenant: string): TenantWorker {
    let worker = this.workers.get(tenant);
    if (!worker) this.workers.set(tenant, (worker = new TenantWorker(tenant, this.services)));
    return worker;
  }
}
