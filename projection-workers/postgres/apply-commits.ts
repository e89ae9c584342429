import type { CatalogChange } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { SubjectsErased } from '../../contracts/erasure/events.js';
import type { Commit } from '../../contracts/events/commit.js';
import { catalogChanges } from '../../contracts/events/registry.js';
import { isRowEvent } from '../../contracts/records/events.js';
import { saveCatalogChanges, type CatalogSnapshot } from '../../storage/postgres/catalog-table.js';
import { indexCommits } from './audit.js';
import { eraseFromHistory } from './erasure.js';
import { historyProjector } from './history.js';
import type { RowVersion, TableProjector, Target } from './projector.js';
import { rowsProjector } from './rows.js';
import { applySchemaChange } from './schema-changes.js';

const PROJECTORS: readonly TableProjector[] = [rowsProjector, historyProjector];

/** Applies commits to the catalog, the audit index and every table's read models, or only to those of `tables`. */
export async function applyCommits(
  target: Target,
  start: CatalogSnapshot,
  commits: readonly Commit[],
  tables: readonly number[] | null,
): Promise<CatalogSnapshot> {
  let { catalog, position: catalogPosition } = start;
  const allChanges: CatalogChange[] = [];
  const pending = new Map<number, RowVersion[]>();
  const flush = (id: number): void => {
    const versions = pending.get(id);
    if (!versions) return;
    for (const projector of PROJECTORS) projector.writeRows(target, catalog.require(TABLES, id), versions);
    pending.delete(id);
  };

  for (const commit of commits) {
    const { position, time, actor } = commit;
    for (const event of commit.events) {
      if (isRowEvent(event)) {
        if (tables && !tables.includes(event.table)) continue;
        const versions = pending.get(event.table) ?? [];
        if (versions.push({ event, position, time, actor }) === 1) pending.set(event.table, versions);
        continue;
      }
      if (SubjectsErased.is(event)) {
        [...pending.keys()].forEach(flush);
        const concerned = catalog
          .all(TABLES)
          .filter(({ id, materialized }) => materialized && (tables?.includes(id) ?? true));
        for (const table of concerned) eraseFromHistory(target, table, event);
      }
      const changes = catalogChanges(catalog, event, commit);
      if (changes.length === 0) continue;
      const changedTables = changes.flatMap(({ kind, id }) => (kind === TABLES.name ? [Number(id)] : []));
      changedTables.forEach(flush);
      const previous = catalog;
      catalog = catalog.with(changes);
      catalogPosition = position;
      for (const change of changes) allChanges.push(change);
      for (const id of changedTables) {
        const change = {
          before: previous.get(TABLES, id),
          after: catalog.require(TABLES, id),
          event,
          catalog,
          position,
          time,
        };
        if (!change.after.materialized || (tables && !tables.includes(id))) continue;
        for (const projector of PROJECTORS) await projector.changeTable(target, change);
        await applySchemaChange(target, change);
      }
    }
  }

  [...pending.keys()].forEach(flush);
  if (!tables) indexCommits(target, commits, catalog);
  if (allChanges.length > 0) {
    const { transaction, layout } = target;
    transaction.queue(saveCatalogChanges(layout.catalog, layout.tenant, catalogPosition, allChanges));
  }
  return { catalog, position: catalogPosition };
}
