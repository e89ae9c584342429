import { z } from 'zod';
import { appNamed, datasourceNamed, PROVIDERS, type Datasource } from '../../contracts/catalog/entries.js';
import { nameSchema, slugSchema } from '../../contracts/catalog/names.js';
import { presentApp, presentDatasource } from '../../contracts/catalog/present.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { APP_PATH, DATASOURCE_PATH, successAndBare } from '../../platform/http/route.js';
import { catalogCommand, type CatalogDraft } from '../catalog-draft.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { createApp, deleteApp, updateApp } from './decide-apps.js';
import { createDatasource, deleteDatasource, updateDatasource } from './decide-datasources.js';

// Other keys are dropped, so that what a GET gave can be changed and sent back.
const appBody = z.object({
  name: nameSchema,
  slug: slugSchema.optional(),
  description: z.string().optional(),
});
const datasourceBody = appBody.extend({
  provider_type: z.enum(PROVIDERS).optional(),
  provider_config: jsonObjectSchema.optional(),
});

function datasourceAt({ catalog }: CatalogDraft, params: { app: string; datasource: string }): Datasource {
  return datasourceNamed(catalog, appNamed(catalog, params.app), params.datasource);
}

export const APP_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/apps',
    summary: 'Create an app',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: appBody,
    handle: ({ body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = createApp(draft, body);
          return { status: 201, body: successAndBare('App created successfully', presentApp(draft.catalog, app)) };
        }),
      ),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: APP_PATH,
    summary: 'Change an app',
    access: 'admin',
    body: appBody.partial(),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = updateApp(draft, appNamed(draft.catalog, params.app), body);
          return { body: successAndBare('App updated successfully', presentApp(draft.catalog, app)) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: APP_PATH,
    summary: 'Soft-delete an app, with its datasources and tables',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          deleteApp(draft, appNamed(draft.catalog, params.app));
          return { status: 204 };
        }),
      ),
  }),
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/datasources`,
    summary: 'Create a datasource',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: datasourceBody,
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const datasource = createDatasource(draft, appNamed(draft.catalog, params.app), body);
          const shown = presentDatasource(draft.catalog, datasource);
          return { status: 201, body: successAndBare('DataSource created successfully', shown) };
        }),
      ),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: DATASOURCE_PATH,
    summary: 'Change a datasource',
    access: 'admin',
    body: datasourceBody.partial(),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const datasource = updateDatasource(draft, datasourceAt(draft, params), body);
          const shown = presentDatasource(draft.catalog, datasource);
          return { body: successAndBare('DataSource updated successfully', shown) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: DATASOURCE_PATH,
    summary: 'Soft-delete a datasource, with its tables',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          deleteDatasource(draft, datasourceAt(draft, params));
          return { status: 204 };
        }),
      ),
  }),
];
