import type { Catalog } from '../../contracts/catalog/catalog.js';
import {
  APPS,
  findReadableTable,
  findTable,
  findTableReference,
  TABLES,
  type Datasource,
  type Table,
} from '../../contracts/catalog/entries.js';
import { TableCreated, TableDeleted, TableMaterialized, TableUpdated } from '../../contracts/catalog/events.js';
import { conflict } from '../../contracts/errors.js';
import { edgeTableName, edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { sameJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { asEdgeTable, provideEdgeTable, refuseAlone, withEdgeTables } from '../graphs/edge-tables.js';
import { referrersOf } from '../records/references.js';

export interface TableDetails {
  name: string;
  title?: string;
  description?: string;
  provider_config?: JsonObject;
}

/** A foreign key's `resource` is a table of the same app, or `other_app:table`. */
export function findTarget(catalog: Catalog, app: number, resource: string): Table | undefined {
  const colon = resource.indexOf(':');
  const owner = colon < 0 ? app : catalog.named(APPS, resource.slice(0, colon))?.id;
  return owner === undefined ? undefined : findReadableTable(catalog, owner, resource.slice(colon + 1));
}

export function createTable(
  draft: CatalogDraft,
  datasource: Datasource,
  details: TableDetails,
  descriptor: Json,
): Table {
  requireFreeName(draft.catalog, datasource.app, details.name);
  const schema = resolveSchema(descriptor, {
    tableId: draft.catalog.nextId(TABLES),
    tableName: details.name,
    limits: draft.context.limits,
    findTarget: (resource) => findTarget(draft.catalog, datasource.app, resource),
  });
  return recordTable(draft, datasource, details, schema);
}

/** The schema must have been resolved for the catalog's next table id. */
export function recordTable(
  draft: CatalogDraft,
  datasource: Datasource,
  details: TableDetails,
  schema: TableSchema,
): Table {
  const { name, title = '', description = '', provider_config: config = {} } = details;
  const table = draft.catalog.nextId(TABLES);
  const { app, id } = datasource;
  const asEdges = asEdgeTable(draft.catalog, { id: table, app, name, schema });
  draft.record(TableCreated.of({ app, datasource: id, table, name, title, description, config, schema, ...asEdges }));
  return draft.catalog.require(TABLES, table);
}

/** Also materializes the tables that it refers to, since it could hold no reference without them. */
export function materializeTable(draft: CatalogDraft, id: number): Table {
  const pending = [id];
  for (const next of pending) {
    const table = draft.catalog.require(TABLES, next);
    if (table.materialized) continue;
    draft.record(TableMaterialized.of({ table: next }));
    provideEdgeTable(draft, table);
    for (const key of table.schema.foreignKeys) if (typeof key.table === 'number') pending.push(key.table);
  }
  return draft.catalog.require(TABLES, id);
}

export function updateTable(draft: CatalogDraft, old: Table, details: Partial<TableDetails>): Table {
  const { name = old.name, title = old.title, description = old.description } = details;
  const { provider_config: config = old.config } = details;
  if (name !== old.name) {
    if (old.edgesOf !== undefined) refuseAlone(draft.catalog, old, 'renamed');
    requireFreeName(draft.catalog, old.app, name);
    const edges = edgeTableOf(draft.catalog, old);
    if (edges) updateTable(draft, { ...edges, edgesOf: undefined }, { name: edgeTableName(name) });
  }
  if (!sameJson([name, title, description, config], [old.name, old.title, old.description, old.config])) {
    draft.record(TableUpdated.of({ table: old.id, name, title, description, config }));
  }
  return draft.catalog.require(TABLES, old.id);
}

export function deleteTables(draft: CatalogDraft, named: readonly Table[]): void {
  const { catalog } = draft;
  const tables = withEdgeTables(catalog, named);
  const doomed = new Set(tables.map(({ id }) => id));
  for (const table of tables) {
    const referrer = referrersOf(catalog, table.id).find((other) => !doomed.has(other.table.id))?.table;
    if (!referrer) continue;
    const name = `${catalog.require(APPS, referrer.app).slug}:${referrer.name}`;
    throw conflict(`DataTable '${table.name}' cannot be deleted while '${name}' has a foreign key to it`);
  }
  for (const table of doomed) draft.record(TableDeleted.of({ table }));
}

export function requireFreeName(catalog: Catalog, app: number, name: string): void {
  if (findTable(catalog, app, name) ?? findTableReference(catalog, app, name)) {
    throw conflict(`DataTable with name '${name}' already exists for this app`);
  }
}
