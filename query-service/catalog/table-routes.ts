import { z } from 'zod';
import { ROW_ACTIONS } from '../../contracts/access/access.js';
import {
  appNamed,
  datasourceNamed,
  PROVIDERS,
  readableTableAt,
  tableAt,
  TABLES,
  tablesOf,
} from '../../contracts/catalog/entries.js';
import { presentTable } from '../../contracts/catalog/present.js';
import { forbidden } from '../../contracts/errors.js';
import { isNever } from '../../contracts/filters/filter.js';
import { describeSchema } from '../../contracts/schema/describe-schema.js';
import { flag } from '../../platform/http/input.js';
import { pageOf } from '../../platform/http/paging.js';
import { APP_PATH, DATASOURCE_PATH, successAndBare, tablePaths } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { listed, listParameters } from './listing.js';
import { tableStats } from './stats.js';

const read = { method: 'GET', access: 'admin' } as const;

export const TABLE_ROUTES: QueryRoute[] = [
  queryRoute({
    ...read,
    path: [`${APP_PATH}/datatables`, `${DATASOURCE_PATH}/datatables`],
    summary: 'List tables',
    query: z.strictObject({
      ...listParameters,
      datasource: z.string().optional(),
      provider_type: z.enum(PROVIDERS).optional(),
      is_materialized: flag.optional(),
    }),
    answer: ({ params, query }, { catalog }) => {
      const app = appNamed(catalog, params.app);
      const slug = 'datasource' in params ? params.datasource : query.datasource;
      const datasource = slug === undefined ? undefined : datasourceNamed(catalog, app, slug);
      const tables = catalog
        .all(TABLES)
        .filter((table) => table.app === app.id && table.datasource === (datasource?.id ?? table.datasource))
        .filter((table) => table.provider === (query.provider_type ?? table.provider))
        .filter((table) => table.materialized === (query.is_materialized ?? table.materialized));
      return { body: pageOf(listed(tables, query), query, (table) => presentTable(catalog, table)) };
    },
  }),
  queryRoute({
    ...read,
    path: `${APP_PATH}/datatables/schemas`,
    summary: "An app's tables as a Data Package, which `create_schema` takes",
    answer: ({ params }, { catalog }) => {
      const app = appNamed(catalog, params.app);
      const resources = tablesOf(catalog, app).map((table) => ({
        name: table.name,
        ...(table.title && { title: table.title }),
        ...(table.description && { description: table.description }),
        provider_type: table.provider,
        ...(Object.keys(table.config).length > 0 && { provider_config: table.config }),
        schema: describeSchema(table, catalog),
      }));
      const descriptor = { name: app.slug, title: app.name, description: app.description, resources };
      return { body: successAndBare('Schemas retrieved successfully', descriptor) };
    },
  }),
  queryRoute({
    ...read,
    path: tablePaths(''),
    summary: 'Get a table',
    answer: ({ params }, { catalog }) => ({
      body: successAndBare('DataTable retrieved successfully', presentTable(catalog, readableTableAt(catalog, params))),
    }),
  }),
  queryRoute({
    ...read,
    path: tablePaths('/stats'),
    summary: "Count a table's rows",
    answer: async ({ params }, reader) => ({
      body: successAndBare(
        'Statistics retrieved successfully',
        await tableStats(reader, [tableAt(reader.catalog, params)]),
      ),
    }),
  }),
  queryRoute({
    ...read,
    access: 'user',
    path: tablePaths('/schema'),
    summary: "A table's Frictionless schema",
    answer: async ({ params }, reader) => {
      const table = readableTableAt(reader.catalog, params);
      const { rows } = await reader.authorizer.tableAccess(reader, table);
      if (ROW_ACTIONS.every((action) => isNever(rows[action]))) {
        throw forbidden(`No policy allows you to use '${table.name}'`);
      }
      return { body: successAndBare('Schema retrieved successfully', describeSchema(table, reader.catalog)) };
    },
  }),
];
