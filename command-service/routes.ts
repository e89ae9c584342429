import { APP_ROUTES } from './apps/routes.js';
import { DATASTORE_ROUTES } from './datastores/routes.js';
import { ERASURE_ROUTES } from './erasure/routes.js';
import { EVOLUTION_ROUTES } from './evolution/routes.js';
import { EDGE_ROUTES } from './graphs/routes.js';
import { IMPORT_ROUTES } from './imports/routes.js';
import { LOGIN_ROUTES } from './logins/routes.js';
import { MOVE_ROUTES } from './moves/routes.js';
import { MODULE_ROUTES } from './modules/routes.js';
import { POLICY_ROUTES } from './policies/routes.js';
import { PROJECTION_ROUTES } from './projections/routes.js';
import { RECORD_ROUTES } from './records/routes.js';
import { ROLE_ROUTES } from './roles/routes.js';
import type { CommandRoute } from './route.js';
import { TABLE_REFERENCE_ROUTES } from './table-references/routes.js';
import { TABLE_ROUTES } from './tables/routes.js';
import { TENANT_ROUTES } from './tenants/routes.js';
import { UNDO_ROUTES } from './undo/routes.js';
import { USER_ROUTES } from './users/routes.js';

export const COMMAND_ROUTES: readonly CommandRoute[] = [
  // One subject a line.
  ...LOGIN_ROUTES,
  ...TENANT_ROUTES,
  ...USER_ROUTES,
  ...ROLE_ROUTES,
  ...POLICY_ROUTES,
  ...APP_ROUTES,
  ...TABLE_ROUTES,
  ...TABLE_REFERENCE_ROUTES,
  ...DATASTORE_ROUTES,
  ...RECORD_ROUTES,
  ...IMPORT_ROUTES,
  ...EDGE_ROUTES,
  ...EVOLUTION_ROUTES,
  ...PROJECTION_ROUTES,
  ...MODULE_ROUTES,
  ...UNDO_ROUTES,
  ...MOVE_ROUTES,
  ...ERASURE_ROUTES,
];
