import type { FastifyRequest } from 'fastify';
import { rolesHeldBy } from '../../contracts/access/roles.js';
import { APPS } from '../../contracts/catalog/entries.js';
import { preferencesOf, presentApiKey } from '../../contracts/identity/present-user.js';
import { userAt } from '../../contracts/identity/principal.js';
import { ATTRIBUTE_SCHEMAS, type User } from '../../contracts/identity/users.js';
import { presentAppSettings } from '../../contracts/modules/settings.js';
import { siteUrls } from '../../platform/http/addresses.js';
import { pageOf } from '../../platform/http/paging.js';
import { success, successAndBare } from '../../platform/http/route.js';
import { lastLogins } from '../../storage/postgres/last-logins.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';
import { apiKeysOf, withLastLogin } from './account.js';
import { listUsers, userParameters } from './list-users.js';

/** For the user themselves, and for admins. */
function ownRoute(
  suffix: string,
  summary: string,
  body: (user: User, reader: Reader, request: FastifyRequest) => object | Promise<object>,
): QueryRoute {
  return queryRoute({
    method: 'GET',
    path: `/api/users/:username${suffix}` as '/api/users/:username',
    summary,
    access: 'user',
    answer: async ({ params, request }, reader) => ({
      body: await body(userAt(reader.catalog, reader.principal, params.username), reader, request),
    }),
  });
}

export const USER_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/users',
    summary: 'List the users',
    docs: { parameters: userParameters },
    access: 'admin',
    query: 'open',
    answer: async ({ search }, { catalog, database, tenant }) => ({
      body: listUsers(catalog, search, await lastLogins(database, tenant)),
    }),
  }),
  ownRoute('', 'Get a user, or with `me` the caller', async (user, reader) =>
    successAndBare('User retrieved successfully', await withLastLogin(reader, user)),
  ),
  ownRoute('/preferences', "Get a user's preferences", (user) =>
    success('Preferences retrieved successfully', preferencesOf(user)),
  ),
  ownRoute('/api-keys', "List a user's API keys, without the keys themselves", (user, { catalog }) =>
    pageOf(apiKeysOf(catalog, user), { page: 1 }, presentApiKey),
  ),
  ownRoute(
    '/apps',
    'List the apps in which a user has a role. An admin has them all',
    (user, { catalog, settings }, request) => {
      const held = new Set(rolesHeldBy(catalog, user.id, Date.now()).map(({ role }) => role.app));
      const apps = catalog.all(APPS).filter(({ id, deleted }) => !deleted && (user.isSuperuser || held.has(id)));
      const urlOf = siteUrls(request, settings.VARVE_SITES_DOMAIN);
      return pageOf(apps, { page: 1 }, (app) => {
        const shown: Record<string, unknown> = { ...presentAppSettings(catalog, app, urlOf) };
        const { name, slug } = app;
        return {
          name,
          slug,
          display_name: shown.display_name ?? name,
          icon: shown.icon,
          url: shown.default_frontend_worker_url,
        };
      });
    },
  ),
  queryRoute({
    method: 'GET',
    path: '/_allauth/app/v1/auth/session',
    summary: 'Find out whether the session is still good, and whose it is',
    docs: { answers: { 200: 'Session' } },
    access: 'user',
    answer: async (_call, reader) => {
      const user = await withLastLogin(reader, reader.principal.user);
      return { body: { status: 200, data: { user }, meta: { is_authenticated: true } } };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/settings/user-attributes',
    summary: "Get the JSON Schema of users' attributes",
    access: 'admin',
    answer: (_call, { catalog }) => {
      const schema = catalog.get(ATTRIBUTE_SCHEMAS, 'user')?.schema ?? { type: 'object', properties: {} };
      return { body: success('User attribute schema retrieved successfully', schema) };
    },
  }),
];
