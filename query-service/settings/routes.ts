import { appNamed } from '../../contracts/catalog/entries.js';
import { presentAppSettings, SITE_SETTINGS } from '../../contracts/modules/settings.js';
import { siteUrls } from '../../platform/http/addresses.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';

const RETRIEVED = 'Settings retrieved successfully';

export const SETTINGS_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/settings`,
    summary: "Get an app's settings",
    access: 'admin',
    answer({ params, request }, { catalog, settings }) {
      const urlOf = siteUrls(request, settings.VARVE_SITES_DOMAIN);
      return { body: success(RETRIEVED, presentAppSettings(catalog, appNamed(catalog, params.app), urlOf)) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/settings/metadata',
    summary: "Get the site's settings",
    access: 'admin',
    answer: (_call, { catalog }) => ({ body: success(RETRIEVED, catalog.all(SITE_SETTINGS)[0]?.settings ?? {}) }),
  }),
];
