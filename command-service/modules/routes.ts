import { ANALYTICS_ROUTES } from '../analytics/queries.js';
import { BUCKET_ROUTES } from '../buckets/buckets.js';
import { OBJECT_ROUTES } from '../buckets/object-routes.js';
import { UPLOAD_ROUTES } from '../buckets/upload-routes.js';
import { WORKER_ROUTES } from '../frontend-workers/routes.js';
import { EXECUTE_ROUTE } from '../functions/execute-route.js';
import { FUNCTION_ROUTES } from '../functions/functions.js';
import { EXPORT_ROUTES } from '../packages/export-routes.js';
import { IMPORT_ROUTE } from '../packages/import-route.js';
import type { CommandRoute } from '../route.js';
import { SECRET_ROUTES } from '../secrets/routes.js';
import { SECRET_TYPE_ROUTES } from '../secrets/type-routes.js';
import { SETTINGS_ROUTES } from '../settings/routes.js';
import { TAG_ROUTES } from '../tags/routes.js';

export const MODULE_ROUTES: readonly CommandRoute[] = [
  ...TAG_ROUTES,
  ...SETTINGS_ROUTES,
  ...SECRET_ROUTES,
  ...SECRET_TYPE_ROUTES,
  ...BUCKET_ROUTES,
  ...UPLOAD_ROUTES,
  ...OBJECT_ROUTES,
  ...ANALYTICS_ROUTES,
  ...FUNCTION_ROUTES,
  EXECUTE_ROUTE,
  ...WORKER_ROUTES,
  ...EXPORT_ROUTES,
  IMPORT_ROUTE,
];
