import { z } from 'zod';
import {
  appNamed,
  APPS,
  DATASOURCES,
  datasourceNamed,
  datasourcesOf,
  PROVIDERS,
  tablesOf,
} from '../../contracts/catalog/entries.js';
import { presentApp, presentDatasource } from '../../contracts/catalog/present.js';
import { pageOf } from '../../platform/http/paging.js';
import { APP_PATH, DATASOURCE_PATH, successAndBare } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { listed, listParameters } from './listing.js';
import { tableStats } from './stats.js';

const read = { method: 'GET', access: 'admin' } as const;

export const APP_ROUTES: QueryRoute[] = [
  queryRoute({
    ...read,
    path: '/api/apps',
    summary: 'List the apps',
    query: z.strictObject(listParameters),
    answer: ({ query }, { catalog }) => ({
      body: pageOf(listed(catalog.all(APPS), query), query, (app) => presentApp(catalog, app)),
    }),
  }),
  queryRoute({
    ...read,
    path: APP_PATH,
    summary: 'Get an app',
    answer: ({ params }, { catalog }) => ({
      body: successAndBare('App retrieved successfully', presentApp(catalog, appNamed(catalog, params.app))),
    }),
  }),
  queryRoute({
    ...read,
    path: [`${APP_PATH}/stats`, `${APP_PATH}/datatables/stats`],
    summary: "Count an app's datasources, tables and rows",
    answer: async ({ params }, reader) => {
      const { catalog } = reader;
      const app = appNamed(catalog, params.app);
      const stats = await tableStats(reader, tablesOf(catalog, app));
      const whole = { app_slug: app.slug, datasource_count: datasourcesOf(catalog, app).length, ...stats };
      return { body: successAndBare('Statistics retrieved successfully', whole) };
    },
  }),
  queryRoute({
    ...read,
    path: `${APP_PATH}/datasources`,
    summary: "List an app's datasources",
    query: z.strictObject({ ...listParameters, provider_type: z.enum(PROVIDERS).optional() }),
    answer: ({ params, query }, { catalog }) => {
      const app = appNamed(catalog, params.app);
      const datasources = catalog
        .all(DATASOURCES)
        .filter(
          (datasource) =>
            datasource.app === app.id && datasource.provider === (query.provider_type ?? datasource.provider),
        );
      return {
        body: pageOf(listed(datasources, query), query, (datasource) => presentDatasource(catalog, datasource)),
      };
    },
  }),
  queryRoute({
    ...read,
    path: DATASOURCE_PATH,
    summary: 'Get a datasource',
    answer: ({ params }, { catalog }) => {
      const datasource = datasourceNamed(catalog, appNamed(catalog, params.app), params.datasource);
      return { body: successAndBare('DataSource retrieved successfully', presentDatasource(catalog, datasource)) };
    },
  }),
  queryRoute({
    ...read,
    path: `${DATASOURCE_PATH}/stats`,
    summary: "Count a datasource's tables and rows",
    answer: async ({ params }, reader) => {
      const app = appNamed(reader.catalog, params.app);
      const { id, slug, provider } = datasourceNamed(reader.catalog, app, params.datasource);
      const tables = tablesOf(reader.catalog, app).filter((table) => table.datasource === id);
      const stats = { datasource_slug: slug, provider_type: provider, ...(await tableStats(reader, tables)) };
      return { body: successAndBare('Statistics retrieved successfully', stats) };
    },
  }),
];
