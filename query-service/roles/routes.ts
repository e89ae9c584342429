import { z } from 'zod';
import { presentRole, roleAt, roleIn, rolesIn } from '../../contracts/access/present-roles.js';
import { ancestorsOf, descendantsOf, type Role } from '../../contracts/access/roles.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, type App } from '../../contracts/catalog/entries.js';
import { badRequest } from '../../contracts/errors.js';
import { foldCase } from '../../contracts/filters/text.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { success, type Answer } from '../../platform/http/route.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { MEMBERSHIP_ROUTES, nameAndSlug } from './membership-routes.js';

const DEFAULT_PAGE_SIZE = 20;
const LARGEST_PAGE_SIZE = 100;

const listParameters = z.strictObject({
  ...pageParameters,
  search: z.string().optional(),
  ordering: ordering<Role>(
    { name: (role) => foldCase(role.name), created_at: (role) => role.createdAt, updated_at: (role) => role.updatedAt },
    'name',
  ),
});

function listRoles(catalog: Catalog, app: App | null, query: z.infer<typeof listParameters>): Answer {
  const roles = rolesIn(catalog, app).filter(({ name }) => isFound(query.search, name));
  const page = { page: query.page, page_size: Math.min(query.page_size ?? DEFAULT_PAGE_SIZE, LARGEST_PAGE_SIZE) };
  return { body: pageOf(roles.sort(query.ordering), page, (role) => presentRole(catalog, role)) };
}

function hierarchyRoute(direction: 'descendants' | 'ancestors', relatives: typeof ancestorsOf): QueryRoute {
  return queryRoute({
    method: 'GET',
    path: `/api/roles/:role/${direction}`,
    summary: `List the ${direction} of an app role`,
    access: 'admin',
    answer({ params }, { catalog }) {
      const role = roleAt(catalog, params.role);
      if (role.app === null) throw badRequest(`'${role.slug}' is a site role, and site roles have no hierarchy`);
      return { body: pageOf(relatives(catalog, role), { page: 1 }, nameAndSlug) };
    },
  });
}

export const ROLE_ROUTES = [
  queryRoute({
    method: 'GET',
    path: ['/api/app/:app/roles', '/api/apps/:app/roles'],
    summary: "List an app's roles",
    access: 'admin',
    query: listParameters,
    answer: ({ params, query }, { catalog }) => listRoles(catalog, appNamed(catalog, params.app), query),
  }),
  queryRoute({
    method: 'GET',
    path: ['/api/app/:app/roles/:role', '/api/apps/:app/roles/:role'],
    summary: 'Get an app role',
    access: 'admin',
    answer({ params }, { catalog }) {
      const role = roleIn(catalog, appNamed(catalog, params.app), params.role);
      return { body: success('App role retrieved successfully', presentRole(catalog, role)) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/roles',
    summary: 'List the site roles',
    access: 'admin',
    query: listParameters,
    answer: ({ query }, { catalog }) => listRoles(catalog, null, query),
  }),
  queryRoute({
    method: 'GET',
    path: '/api/roles/:role',
    summary: 'Get a site role',
    access: 'admin',
    answer: ({ params }, { catalog }) => ({
      body: success('Site role retrieved successfully', presentRole(catalog, roleIn(catalog, null, params.role))),
    }),
  }),
  hierarchyRoute('descendants', descendantsOf),
  hierarchyRoute('ancestors', ancestorsOf),
  ...MEMBERSHIP_ROUTES,
];
