import { ANALYTICS_ROUTES } from '../analytics/routes.js';
import { DOWNLOAD_ROUTE } from '../buckets/download-route.js';
import { BUCKET_ROUTES } from '../buckets/list-routes.js';
import { WORKER_ROUTES } from '../frontend-workers/routes.js';
import { SITE_ROUTE } from '../frontend-workers/site-route.js';
import { FUNCTION_ROUTES } from '../functions/routes.js';
import { PACKAGE_ROUTES } from '../packages/routes.js';
import type { OpenRoute, QueryRoute } from '../query.js';
import { SECRET_ROUTES } from '../secrets/routes.js';
import { SETTINGS_ROUTES } from '../settings/routes.js';
import { TAG_ROUTES } from '../tags/routes.js';

export const MODULE_ROUTES: readonly (QueryRoute | OpenRoute)[] = [
  ...TAG_ROUTES,
  ...SETTINGS_ROUTES,
  ...SECRET_ROUTES,
  ...BUCKET_ROUTES,
  DOWNLOAD_ROUTE,
  ...ANALYTICS_ROUTES,
  ...FUNCTION_ROUTES,
  ...WORKER_ROUTES,
  SITE_ROUTE,
  ...PACKAGE_ROUTES,
];
