import { AUDIT_ROUTES } from './audit/routes.js';
import { APP_ROUTES } from './catalog/app-routes.js';
import { TABLE_ROUTES } from './catalog/table-routes.js';
import { DATASTORE_ROUTES } from './datastores/routes.js';
import { EVOLUTION_ROUTES } from './evolution/routes.js';
import { EXPORT_ROUTES } from './export/routes.js';
import { FEED_ROUTES } from './feed/routes.js';
import { GRAPH_ROUTES } from './graphs/routes.js';
import { HISTORY_ROUTES } from './history/routes.js';
import { IMPORT_ROUTES } from './imports/routes.js';
import { MODULE_ROUTES } from './modules/routes.js';
import { POLICY_ROUTES } from './policies/routes.js';
import { PROJECTION_ROUTES } from './projections/routes.js';
import type { OpenRoute, QueryRoute } from './query.js';
import { RECORD_ROUTES } from './records/routes.js';
import { TABLE_REFERENCE_ROUTES } from './relations/table-reference-routes.js';
import { ROLE_ROUTES } from './roles/routes.js';
import { TENANT_ROUTES } from './tenants/routes.js';
import { USER_EXPORT_ROUTES } from './users/export.js';
import { USER_ROUTES } from './users/routes.js';

export const QUERY_ROUTES: readonly (QueryRoute | OpenRoute)[] = [
  // One subject a line.
  ...TENANT_ROUTES,
  ...USER_ROUTES,
  ...ROLE_ROUTES,
  ...POLICY_ROUTES,
  ...APP_ROUTES,
  ...TABLE_ROUTES,
  ...TABLE_REFERENCE_ROUTES,
  ...DATASTORE_ROUTES,
  ...RECORD_ROUTES,
  ...EXPORT_ROUTES,
  ...IMPORT_ROUTES,
  ...GRAPH_ROUTES,
  ...EVOLUTION_ROUTES,
  ...HISTORY_ROUTES,
  ...AUDIT_ROUTES,
  ...FEED_ROUTES,
  ...USER_EXPORT_ROUTES,
  ...PROJECTION_ROUTES,
  ...MODULE_ROUTES,
];
