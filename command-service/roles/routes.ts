import { z } from 'zod';
import { presentRole, roleIn } from '../../contracts/access/present-roles.js';
import { appNamed } from '../../contracts/catalog/entries.js';
import { invalid } from '../../contracts/errors.js';
import { flag } from '../../platform/http/input.js';
import { success } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { commandRoute } from '../route.js';
import {
  createAppRole,
  createSiteRole,
  deleteRole,
  parentRole,
  roleDescription,
  roleName,
  updateAppRole,
  updateSiteRole,
} from './deciders.js';
import { MEMBERSHIP_ROUTES } from './membership-routes.js';

const appRoleDetails = { description: roleDescription.optional(), parent_role_slug: z.string().nullish() };
const siteRoleDetails = {
  description: roleDescription.optional(),
  role_slugs: z.array(z.string()).max(1000).optional(),
};
const APP_ROLE_PATHS = ['/api/app/:app/roles/:role', '/api/apps/:app/roles/:role'] as const;

export const ROLE_ROUTES = [
  commandRoute({
    method: 'POST',
    path: ['/api/app/:app/roles', '/api/apps/:app/roles'],
    summary: 'Create an app role',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.strictObject({ name: roleName, ...appRoleDetails }),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app);
          const parent = body.parent_role_slug ? parentRole(draft.catalog, app, body.parent_role_slug) : undefined;
          const role = createAppRole(draft, app, body.name, body.description ?? '', parent);
          return { status: 201, body: success('App role created successfully', presentRole(draft.catalog, role)) };
        }),
      ),
  }),
  commandRoute({
    method: ['PUT', 'PATCH'],
    path: APP_ROLE_PATHS,
    summary: "Change an app role's description or parent",
    access: 'admin',
    body: z.strictObject({ name: z.string().optional(), ...appRoleDetails }),
    handle: ({ params, body: { name, description, parent_role_slug: parentSlug } }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app);
          const role = roleIn(draft.catalog, app, params.role);
          if (name !== undefined && name !== role.name) {
            throw invalid([{ field: 'name', message: 'cannot be changed: delete the role and create another' }]);
          }
          const parent = parentSlug ? parentRole(draft.catalog, app, parentSlug) : parentSlug === '' ? null : undefined;
          const updated = updateAppRole(draft, role, { description, parent });
          return { body: success('App role updated successfully', presentRole(draft.catalog, updated)) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: APP_ROLE_PATHS,
    summary: 'Delete an app role',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    query: z.strictObject({ remove_child_roles: flag.default(false) }),
    handle: ({ params, query }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const role = roleIn(draft.catalog, appNamed(draft.catalog, params.app), params.role);
          const count = deleteRole(draft, role, query.remove_child_roles);
          return { body: success('Role deleted successfully', null, { detail: `Deleted ${count} role(s)` }) };
        }),
      ),
  }),
  commandRoute({
    method: 'POST',
    path: '/api/roles',
    summary: 'Create a site role',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.strictObject({ name: roleName, ...siteRoleDetails }),
    handle: ({ body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const role = createSiteRole(draft, body);
          return { status: 201, body: success('Site role created successfully', presentRole(draft.catalog, role)) };
        }),
      ),
  }),
  commandRoute({
    method: ['PUT', 'PATCH'],
    path: '/api/roles/:role',
    summary: 'Change a site role',
    access: 'admin',
    body: z.strictObject({ name: roleName.optional(), ...siteRoleDetails }),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const role = updateSiteRole(draft, roleIn(draft.catalog, null, params.role), body);
          return { body: success('Site role updated successfully', presentRole(draft.catalog, role)) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/roles/:role',
    summary: 'Delete a site role and its memberships',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          deleteRole(draft, roleIn(draft.catalog, null, params.role), false);
          return { body: success('Site role deleted successfully', null) };
        }),
      ),
  }),
  ...MEMBERSHIP_ROUTES,
];
