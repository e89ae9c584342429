// Undeletes an app, a datasource or a table, with all that the same command deleted inside it.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import {
  appNamed,
  APPS,
  DATASOURCES,
  nameInApp,
  TABLES,
  type App,
  type Datasource,
  type Table,
  type TableAddress,
} from '../../contracts/catalog/entries.js';
import { conflict, notFound } from '../../contracts/errors.js';
import type { ForeignKey } from '../../contracts/schema/table-schema.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { isErased, USERS } from '../../contracts/identity/users.js';
import type { Json } from '../../contracts/json/json.js';
import { AppRestored, DatasourceRestored, TableRestored } from '../../contracts/undo/events.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { lookUp, type Deciding } from '../command.js';
import { fits } from '../evolution/check-references.js';
import { refuseAlone } from '../graphs/edge-tables.js';
import { fieldNames } from '../records/integrity.js';
import { builtInTargetExists, targetClaim, targetName } from '../records/references.js';
import { requireDistinctRoleSlugs } from '../roles/deciders.js';
import { eachRow } from '../scans.js';
import { requireFreeName } from '../tables/decide-tables.js';
import { claimOn, partsOf } from '../write-model/claims.js';

export function* undeleteApp(draft: CatalogDraft, slug: string): Deciding<App> {
  const { catalog } = draft;
  const app = lastDeleted(
    `App '${slug}'`,
    catalog.all(APPS).filter((other) => other.slug === slug),
  );
  draft.record(AppRestored.of({ app: app.id }));
  requireDistinctRoleSlugs(draft.catalog);
  for (const { id } of deletedWith(app, catalog.all(DATASOURCES)))
    draft.record(DatasourceRestored.of({ app: app.id, datasource: id }));
  yield* undeleteTables(draft, deletedWith(app, catalog.all(TABLES)));
  return draft.catalog.require(APPS, app.id);
}

export function* undeleteDatasource(draft: CatalogDraft, appSlug: string, slug: string): Deciding<Datasource> {
  const { catalog } = draft;
  const { id: app } = appNamed(catalog, appSlug);
  const named = catalog.all(DATASOURCES).filter((other) => nameInApp(other.app, other.slug) === nameInApp(app, slug));
  const datasource = lastDeleted(`DataSource '${slug}'`, named);
  draft.record(DatasourceRestored.of({ app, datasource: datasource.id }));
  yield* undeleteTables(draft, deletedWith(datasource, catalog.all(TABLES)));
  return draft.catalog.require(DATASOURCES, datasource.id);
}

export function* undeleteTable(draft: CatalogDraft, address: TableAddress): Deciding<Table> {
  const { catalog } = draft;
  const { id: app } = appNamed(catalog, address.app);
  const named = catalog.all(TABLES).filter((other) => other.app === app && other.name === address.table);
  const table = lastDeleted(`DataTable '${address.table}'`, named, " To put its rows back as they were, give 'as_of'.");
  if (table.edgesOf !== undefined) refuseAlone(catalog, table, 'restored');
  const datasource = catalog.require(DATASOURCES, table.datasource);
  if (datasource.deleted) throw conflict(`Restore the datasource '${datasource.slug}' of this table first`);
  yield* undeleteTables(draft, [
    table,
    ...deletedWith(table, catalog.all(TABLES)).filter(({ edgesOf }) => edgesOf === table.id),
  ]);
  return draft.catalog.require(TABLES, table.id);
}

type Deletable = Pick<App, 'deleted'>;

function lastDeleted<Entry extends Deletable>(what: string, named: readonly Entry[], advice = ''): Entry {
  const [last] = named.toSorted(
    (left, right) => (right.deleted?.position ?? Infinity) - (left.deleted?.position ?? Infinity),
  );
  if (!last) throw notFound(what);
  if (last.deleted) return last;
  if (named.length > 1)
    throw conflict(`${what} is in use. Rename it to restore the deleted one of that name.${advice}`);
  throw conflict(`${what} is not deleted.${advice}`);
}

function deletedWith<Entry extends Deletable>(owner: Deletable, entries: readonly Entry[]): Entry[] {
  return entries.filter(({ deleted }) => deleted && deleted.position === owner.deleted?.position);
}

function* undeleteTables(draft: CatalogDraft, tables: readonly Table[]): Deciding<void> {
  for (const { app, name, id } of tables) {
    requireFreeName(draft.catalog, app, name);
    draft.record(TableRestored.of({ table: id }));
  }
  // While a table was deleted, nothing kept the tables and rows that it refers to from changing.
  for (const table of tables) {
    for (const key of table.schema.foreignKeys) {
      if (!tables.some(({ id }) => id === key.table)) yield* requireTargets(draft, table, key);
    }
  }
}

function* requireTargets({ catalog, context }: CatalogDraft, table: Table, key: ForeignKey): Deciding<void> {
  const refuse = (message: string): never => {
    throw conflict(`'${table.name}' cannot be restored`, [{ field: fieldNames(table, key.fields), message }]);
  };
  const name = targetName(catalog, key);
  const target = targetOf(catalog, key);
  if (target?.deleted) refuse(`refers to '${name}', which must be restored first`);
  if (target && !fits(table, key, target)) refuse(`refers to a key that '${name}' no longer has`);

  const referenced = new Map<string, Json[]>();
  yield* eachRow(table, ALWAYS, ({ values }) => {
    const parts = partsOf(key.fields, values);
    if (parts) referenced.set(targetClaim(catalog, key, parts) ?? claimOn(table.id, key.id, parts), parts);
  });
  if (target) yield* lookUp({ claims: [...referenced.keys()] });
  const gone = [...referenced].filter(([claim, parts]) =>
    target ? context.rows.holders(claim).length === 0 : !builtInIsThere(catalog, key, parts),
  );
  if (gone.length > 0) refuse(`refers to ${gone.length} row(s) of '${name}' that must be restored first`);
}

/** An erasure leaves the rows that refer to its user as they are, and that user cannot be restored first. */
function builtInIsThere(catalog: Catalog, key: ForeignKey, parts: readonly Json[]): boolean {
  const [id] = parts;
  if (key.table === 'auth_user' && typeof id === 'string' && isErased(catalog.get(USERS, id))) return true;
  return builtInTargetExists(catalog, key, parts);
}

function targetOf(catalog: Catalog, key: ForeignKey): Table | undefined {
  return typeof key.table === 'number' ? catalog.require(TABLES, key.table) : undefined;
}
