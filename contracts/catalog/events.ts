import { z } from 'zod';
import { defineEvent, jsonObjectSchema, type Moment } from '../events/event.js';
import type { TableSchema } from '../schema/table-schema.js';
import { put, type Catalog, type CatalogChange, type Kind } from './catalog.js';
import { APPS, DATASOURCES, PROVIDERS, TABLES } from './entries.js';

const id = z.int().positive();
const appDetails = { slug: z.string(), name: z.string(), description: z.string() };
const datasourceDetails = { ...appDetails, config: jsonObjectSchema };
const tableDetails = { name: z.string(), title: z.string(), description: z.string(), config: jsonObjectSchema };
export const tableSchemaSchema = z.custom<TableSchema>((schema) => jsonObjectSchema.safeParse(schema).success);

export function born({ time }: Moment): { createdAt: string; updatedAt: string } {
  return { createdAt: time, updatedAt: time };
}

export function revise<Entry extends { id: string | number; updatedAt: string }>(
  catalog: Catalog,
  kind: Kind<Entry>,
  entryId: Entry['id'],
  revision: Partial<Entry>,
  { time }: Moment,
): CatalogChange {
  return put(kind, { ...catalog.require(kind, entryId), ...revision, updatedAt: time });
}

function deletedAt({ position, time }: Moment): { deleted: Moment } {
  return { deleted: { position, time } };
}

export const AppCreated = defineEvent({
  type: 'AppCreated',
  data: z.strictObject({ app: id, ...appDetails }),
  changes: ({ app, slug, name, description }, _catalog, moment) => [
    put(APPS, { id: app, slug, name, description, ...born(moment) }),
  ],
});

export const AppUpdated = defineEvent({
  type: 'AppUpdated',
  data: z.strictObject({ app: id, ...appDetails }),
  changes: ({ app, slug, name, description }, catalog, moment) => [
    revise(catalog, APPS, app, { slug, name, description }, moment),
  ],
});

export const AppDeleted = defineEvent({
  type: 'AppDeleted',
  data: z.strictObject({ app: id }),
  changes: ({ app }, catalog, moment) => [revise(catalog, APPS, app, deletedAt(moment), moment)],
});

export const DatasourceCreated = defineEvent({
  type: 'DatasourceCreated',
  data: z.strictObject({ app: id, datasource: id, provider: z.enum(PROVIDERS), ...datasourceDetails }),
  changes: ({ app, datasource, provider, slug, name, description, config }, _catalog, moment) => [
    put(DATASOURCES, { id: datasource, app, provider, slug, name, description, config, ...born(moment) }),
  ],
});

export const DatasourceUpdated = defineEvent({
  type: 'DatasourceUpdated',
  data: z.strictObject({ app: id, datasource: id, ...datasourceDetails }),
  changes: ({ datasource, slug, name, description, config }, catalog, moment) => [
    revise(catalog, DATASOURCES, datasource, { slug, name, description, config }, moment),
  ],
});

export const DatasourceDeleted = defineEvent({
  type: 'DatasourceDeleted',
  data: z.strictObject({ app: id, datasource: id }),
  changes: ({ datasource }, catalog, moment) => [revise(catalog, DATASOURCES, datasource, deletedAt(moment), moment)],
});

export const TableCreated = defineEvent({
  type: 'TableCreated',
  data: z.strictObject({
    app: id,
    datasource: id,
    table: id,
    schema: tableSchemaSchema,
    ...tableDetails,
    edgesOf: id.optional(),
  }),
  changes: ({ app, datasource, table, schema, name, title, description, config, edgesOf }, catalog, moment) => [
    put(TABLES, {
      id: table,
      app,
      datasource,
      provider: catalog.require(DATASOURCES, datasource).provider,
      name,
      title,
      description,
      config,
      schema,
      materialized: false,
      shape: 1,
      ...(edgesOf && { edgesOf }),
      ...born(moment),
    }),
  ],
});

export const TableMaterialized = defineEvent({
  type: 'TableMaterialized',
  data: z.strictObject({ table: id }),
  changes: ({ table }, catalog, moment) => [revise(catalog, TABLES, table, { materialized: true }, moment)],
});

export const TableUpdated = defineEvent({
  type: 'TableUpdated',
  data: z.strictObject({ table: id, ...tableDetails }),
  changes: ({ table, name, title, description, config }, catalog, moment) => [
    revise(catalog, TABLES, table, { name, title, description, config }, moment),
  ],
});

export const TableDeleted = defineEvent({
  type: 'TableDeleted',
  data: z.strictObject({ table: id }),
  changes: ({ table }, catalog, moment) => [revise(catalog, TABLES, table, deletedAt(moment), moment)],
});

export const CATALOG_EVENTS = [
  AppCreated,
  AppUpdated,
  AppDeleted,
  DatasourceCreated,
  DatasourceUpdated,
  DatasourceDeleted,
  TableCreated,
  TableMaterialized,
  TableUpdated,
  TableDeleted,
];
