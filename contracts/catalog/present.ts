import { packageInfo } from '../modules/package-jobs.js';
import { describeSchema, schemaHash } from '../schema/describe-schema.js';
import type { Catalog } from './catalog.js';
import { APPS, DATASOURCES, datasourcesOf, tablesOf, type App, type Datasource, type Table } from './entries.js';
import { physicalTableName } from './names.js';

function lifetime({ deleted, createdAt, updatedAt }: App | Datasource | Table): object {
  return { is_active: !deleted, created_at: createdAt, updated_at: updatedAt };
}

export function presentApp(catalog: Catalog, app: App): object {
  return {
    id: app.id,
    name: app.name,
    slug: app.slug,
    description: app.description,
    datasource_count: datasourcesOf(catalog, app).length,
    table_count: tablesOf(catalog, app).length,
    package_info: packageInfo(catalog, app),
    ...lifetime(app),
  };
}

export function presentDatasource(catalog: Catalog, datasource: Datasource): object {
  const app = catalog.require(APPS, datasource.app);
  return {
    id: datasource.id,
    name: datasource.name,
    slug: datasource.slug,
    description: datasource.description,
    provider_type: datasource.provider,
    provider_config: datasource.config,
    app_slug: app.slug,
    table_count: tablesOf(catalog, app).filter((table) => table.datasource === datasource.id).length,
    ...lifetime(datasource),
  };
}

export function summarizeTable(catalog: Catalog, table: Table): object {
  return {
    id: table.id,
    name: table.name,
    physical_table_name: physicalTableName(catalog, table) ?? null,
    provider_type: table.provider,
    is_materialized: table.materialized,
    field_count: table.schema.fields.length,
  };
}

export function presentTable(catalog: Catalog, table: Table): object {
  return {
    ...summarizeTable(catalog, table),
    title: table.title,
    description: table.description,
    app_slug: catalog.require(APPS, table.app).slug,
    datasource_slug: catalog.require(DATASOURCES, table.datasource).slug,
    provider_config: table.config,
    json_schema: describeSchema(table, catalog),
    schema_hash: schemaHash(table, catalog),
    ...lifetime(table),
  };
}
