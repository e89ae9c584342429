import type { CatalogChange, Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import type { CommitDraft } from '../../contracts/events/commit.js';
import type { Event, Moment } from '../../contracts/events/event.js';
import { catalogChanges } from '../../contracts/events/registry.js';
import { isRowEvent } from '../../contracts/records/events.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { saveCatalogChanges } from '../../storage/postgres/catalog-table.js';
import type { LoadedRows } from './loaded-rows.js';
import { RowChanges } from './row-state.js';
import { CATALOG_TABLE, requestName, saveRequests, saveRowChanges, type RememberedRequest } from './tables.js';

/** Events applied to the write model in memory, and not saved yet. Deciding and replaying both go through it. */
export class Step {
  readonly rows: RowChanges;
  /** The last position that changed the catalog, or 0. */
  catalogPosition = 0;
  private readonly catalogChanges: CatalogChange[] = [];
  private readonly requests = new Map<string, RememberedRequest>();
  private readonly unsavedRequests: ReadonlyMap<string, RememberedRequest> | undefined;

  /** `unsaved` holds what earlier steps changed, which `loaded` may lack. */
  constructor(
    private readonly tenant: string,
    public catalog: Catalog,
    readonly loaded: LoadedRows,
    unsaved?: Step,
  ) {
    this.rows = new RowChanges(unsaved?.rows.over(loaded) ?? loaded);
    this.unsavedRequests = unsaved?.requests;
  }

  applyEvent(event: Event, moment: Moment): void {
    if (isRowEvent(event)) {
      this.rows.apply(this.catalog.require(TABLES, event.table), event, moment.position);
      return;
    }
    const changes = catalogChanges(this.catalog, event, moment);
    if (changes.length === 0) return;
    this.catalog = this.catalog.with(changes);
    for (const change of changes) this.catalogChanges.push(change);
    this.catalogPosition = moment.position;
  }

  remember({ actor, idempotency, position, time }: CommitDraft): void {
    if (!idempotency) return;
    const request = requestName(actor, idempotency.key);
    this.requests.set(request, { request, position, time });
  }

  /** The position of the commit that was made under this idempotency key. */
  positionOf(request: string): number | undefined {
    const remembered = this.requests.get(request) ?? this.unsavedRequests?.get(request);
    return remembered?.position ?? this.loaded.requests.get(request);
  }

  /** Takes in the step that followed, so that one set of statements saves both. */
  absorb(later: Step): void {
    this.rows.absorb(later.rows);
    for (const [request, remembered] of later.requests) this.requests.set(request, remembered);
    for (const change of later.catalogChanges) this.catalogChanges.push(change);
    this.catalogPosition = Math.max(this.catalogPosition, later.catalogPosition);
  }

  statements(): Statement[] {
    const { tenant, catalogPosition, catalogChanges } = this;
    return [
      ...saveRowChanges(tenant, this.rows),
      ...saveRequests(tenant, this.requests.values()),
      ...(catalogPosition > 0 ? [saveCatalogChanges(CATALOG_TABLE, tenant, catalogPosition, catalogChanges)] : []),
    ];
  }
}
