import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Sql } from '../platform/postgres/database.js';
import { EMPTY_SNAPSHOT, refreshCatalog, type CatalogSnapshot } from '../storage/postgres/catalog-table.js';
import type { Checkpoint } from '../storage/postgres/checkpoints.js';
import { Layout } from '../storage/postgres/layout.js';
import { LIVE, type ProjectionState } from '../storage/postgres/read-control.js';

export interface ReadState {
  catalog: Catalog;
  layout: Layout;
  position: number;
}

interface Known {
  epoch: number;
  layout: Layout;
  snapshot: CatalogSnapshot;
}

interface Round {
  tenants: Set<string>;
  checkpoints: Promise<Map<string, Checkpoint<ProjectionState>>>;
}

/**
 * Caches each tenant's catalog and layout. Every request checks them against the checkpoint, with a query that starts
 * after the request arrived, so nothing stale is ever used. Concurrent requests share that query.
 */
export class ReadStates {
  private readonly known = new Map<string, Known>();
  private readonly refreshing = new Map<string, Promise<unknown>>();
  private gathering: Round | undefined;
  private lastRound: Promise<unknown> = Promise.resolve();

  constructor(private readonly database: Sql) {}

  /** Undefined if the tenant has no live read models. */
  async current(tenant: string): Promise<ReadState | undefined> {
    const checkpoint = (await this.nextRound(tenant)).get(tenant);
    if (!checkpoint) return undefined;
    let known = this.known.get(tenant);
    if (!known || !isCurrent(known, checkpoint)) known = await this.refresh(checkpoint);
    return { catalog: known.snapshot.catalog, layout: known.layout, position: checkpoint.position };
  }

  private nextRound(tenant: string): Round['checkpoints'] {
    if (!this.gathering) {
      const tenants = new Set<string>();
      const checkpoints = this.lastRound
        .then(() => new Promise(setImmediate))
        .then(() => {
          this.gathering = undefined;
          return LIVE.readMany(this.database, [...tenants]);
        });
      this.gathering = { tenants, checkpoints };
      this.lastRound = checkpoints.catch(() => undefined);
    }
    this.gathering.tenants.add(tenant);
    return this.gathering.checkpoints;
  }

  /** One at a time for a tenant, so that a crowd of requests loads a change once. */
  private refresh(checkpoint: Checkpoint<ProjectionState>): Promise<Known> {
    const { tenant, epoch, state, catalogPosition } = checkpoint;
    const refreshed = (this.refreshing.get(tenant) ?? Promise.resolve()).then(async () => {
      const earlier = this.known.get(tenant);
      if (earlier && isCurrent(earlier, checkpoint)) return earlier;
      const layout = new Layout(tenant, state.placement);
      const source = { table: layout.catalog, tenant };
      const base = earlier?.snapshot ?? EMPTY_SNAPSHOT;
      const known = { epoch, layout, snapshot: await refreshCatalog(this.database, source, base, catalogPosition) };
      this.known.set(tenant, known);
      return known;
    });
    this.refreshing.set(
      tenant,
      refreshed.catch(() => undefined),
    );
    return refreshed;
  }

  /** After a physical table turned out to be missing. */
  forget(tenant: string): void {
    const known = this.known.get(tenant);
    if (known) this.known.set(tenant, { ...known, epoch: 0 });
  }
}

function isCurrent(known: Known, checkpoint: Checkpoint<ProjectionState>): boolean {
  // Epochs count from 1 again after every read model has been dropped, but the lineage is then a new one.
  const sameTables =
    known.epoch === checkpoint.epoch && known.layout.placement.lineage === checkpoint.state.placement.lineage;
  return sameTables && known.snapshot.position >= checkpoint.catalogPosition;
}
