import { forbidden, notFound } from '../errors.js';
import type { JsonObject } from '../json/json.js';
import type { TableSchema } from '../schema/table-schema.js';
import type { Catalog, Kind } from './catalog.js';

export const PROVIDERS = ['flat_table', 'jsonb', 'mongodb'] as const;
export type Provider = (typeof PROVIDERS)[number];

interface Lifetime {
  createdAt: string;
  updatedAt: string;
  /** Set while soft-deleted. Things that one command deleted together share the position. */
  deleted?: { position: number; time: string };
}

export interface App extends Lifetime {
  id: number;
  slug: string;
  name: string;
  description: string;
}

export interface Datasource extends Lifetime {
  id: number;
  app: number;
  slug: string;
  name: string;
  description: string;
  provider: Provider;
  config: JsonObject;
}

export interface Table extends Lifetime {
  id: number;
  app: number;
  datasource: number;
  provider: Provider;
  name: string;
  title: string;
  description: string;
  config: JsonObject;
  schema: TableSchema;
  materialized: boolean;
  /** 1 at first, and one more with each change that makes the stores rewrite the table's rows. */
  shape: number;
  /** Set on the table that holds the edges between the rows of this other one. */
  edgesOf?: number;
}

/** A read-only name in `app` for a table of another app. */
export interface TableReference {
  id: number;
  app: number;
  name: string;
  target: number;
  createdAt: string;
}

// A deleted entry gives up its name.
export const APPS: Kind<App> = { name: 'app', names: (app) => (app.deleted ? [] : [app.slug]) };
export const DATASOURCES: Kind<Datasource> = {
  name: 'datasource',
  names: (datasource) => (datasource.deleted ? [] : [nameInApp(datasource.app, datasource.slug)]),
};
export const TABLES: Kind<Table> = {
  name: 'table',
  names: (table) => (table.deleted ? [] : [nameInApp(table.app, table.name)]),
};

export const TABLE_REFERENCES: Kind<TableReference> = {
  name: 'table-reference',
  names: ({ app, name }) => [nameInApp(app, name)],
};

export function nameInApp(app: number, name: string): string {
  return `${app}/${name}`;
}

export function findTable(catalog: Catalog, app: number, name: string): Table | undefined {
  return catalog.named(TABLES, nameInApp(app, name));
}

export function findTableReference(catalog: Catalog, app: number, name: string): TableReference | undefined {
  return catalog.named(TABLE_REFERENCES, nameInApp(app, name));
}

/** The app's own table of this name, or the other app's that the name refers to. */
export function findReadableTable(catalog: Catalog, app: number, name: string): Table | undefined {
  const reference = findTableReference(catalog, app, name);
  const table = findTable(catalog, app, name) ?? (reference && catalog.require(TABLES, reference.target));
  return table?.deleted ? undefined : table;
}

export function appNamed(catalog: Catalog, slug: string): App {
  const app = catalog.named(APPS, slug);
  if (!app) throw notFound(`App '${slug}'`);
  return app;
}

export function datasourceNamed(catalog: Catalog, app: App, slug: string): Datasource {
  const datasource = catalog.named(DATASOURCES, nameInApp(app.id, slug));
  if (!datasource) throw notFound(`DataSource '${slug}'`);
  return datasource;
}

/** A table as a URL names it. */
export interface TableAddress {
  app: string;
  datasource?: string;
  table: string;
}

export function tableAt(catalog: Catalog, address: TableAddress): Table {
  const app = appNamed(catalog, address.app);
  const datasource = address.datasource === undefined ? undefined : datasourceNamed(catalog, app, address.datasource);
  const table = findTable(catalog, app.id, address.table);
  if (!table && findReadableTable(catalog, app.id, address.table)) {
    throw forbidden(`DataTable '${address.table}' is a read-only reference to another app's table`);
  }
  if (!table || (datasource && table.datasource !== datasource.id)) throw notFound(`DataTable '${address.table}'`);
  return table;
}

/** As `tableAt`, for reads, which may also go through a reference. */
export function readableTableAt(catalog: Catalog, address: TableAddress): Table {
  if (address.datasource !== undefined) return tableAt(catalog, address);
  return findReadableTable(catalog, appNamed(catalog, address.app).id, address.table) ?? tableAt(catalog, address);
}

export function datasourcesOf(catalog: Catalog, app: App): Datasource[] {
  return catalog.all(DATASOURCES).filter((datasource) => datasource.app === app.id && !datasource.deleted);
}

export function tablesOf(catalog: Catalog, app: App): Table[] {
  return catalog.all(TABLES).filter((table) => table.app === app.id && !table.deleted);
}

export function keepsUndeclaredFields(table: Table): boolean {
  return table.provider !== 'flat_table';
}
