import { APP_ROUTES } from './apps/routes.js';
import { DATASTORE_ROUTES } from './datastores/routes.js';
import { EVOLUTION_ROUTES } from './evolution/routes.js';
import { EDGE_ROUTES } from './graphs/routes.js';
import { IMPORT_ROUTES } from './imports/routes.js';
import { LOGIN_ROUTES } from './logins/routes.js';
import { PROJECTION_ROUTES } from './projections/routes.js';
import { RECORD_ROUTES } from './records/routes.js';
import type { CommandRoute } from './route.js';
import { TABLE_REFERENCE_ROUTES } from './table-references/routes.js';
import { TABLE_ROUTES } from './tables/routes.js';

export const COMMAND_ROUTES: readonly CommandRoute[] = [
  // One subject a line.
  ...LOGIN_ROUTES,
  ...APP_ROUTES,
  ...TABLE_ROUTES,
  ...TABLE_REFERENCE_ROUTES,
  ...DATASTORE_ROUTES,
  ...RECORD_ROUTES,
  ...IMPORT_ROUTES,
  ...EDGE_ROUTES,
  ...EVOLUTION_ROUTES,
  ...PROJECTION_ROUTES,
];
