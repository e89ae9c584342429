import { appNamed } from '../../contracts/catalog/entries.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { appSettingsSchema, presentAppSettings, SITE_SETTINGS } from '../../contracts/modules/settings.js';
import { siteUrls } from '../../platform/http/addresses.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { save } from '../modules/definitions.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { saveAppSettings } from './deciders.js';

const UPDATED = 'Settings updated successfully';

export const SETTINGS_ROUTES: CommandRoute[] = [
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: `${APP_PATH}/settings`,
    summary: "Change an app's settings",
    access: 'admin',
    body: appSettingsSchema,
    handle: ({ params, body, request }, { execute, services: { settings } }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app);
          saveAppSettings(draft, app, body);
          const urlOf = siteUrls(request, settings.VARVE_SITES_DOMAIN);
          return { body: success(UPDATED, presentAppSettings(draft.catalog, app, urlOf)) };
        }),
      ),
  }),
  commandRoute({
    method: ['PATCH', 'PUT'],
    path: '/api/settings/metadata',
    summary: "Replace the site's settings, or with PATCH some of their keys",
    access: 'admin',
    body: jsonObjectSchema,
    handle: ({ body, request }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const [old] = draft.catalog.all(SITE_SETTINGS);
          const settings = request.method === 'PATCH' ? { ...old?.settings, ...body } : body;
          save(draft, SITE_SETTINGS, old, { settings });
          return { body: success(UPDATED, settings) };
        }),
      ),
  }),
];
