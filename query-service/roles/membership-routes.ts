import { z } from 'zod';
import { roleAt } from '../../contracts/access/present-roles.js';
import {
  endOf,
  liveRoles,
  membersOf,
  membershipsOf,
  type Membership,
  type Role,
} from '../../contracts/access/roles.js';
import { appNamed } from '../../contracts/catalog/entries.js';
import { foldCase } from '../../contracts/filters/text.js';
import { userAt } from '../../contracts/identity/principal.js';
import { USERS, loginName, type User } from '../../contracts/identity/users.js';
import { flag } from '../../platform/http/input.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { success } from '../../platform/http/route.js';
import { queryRoute } from '../query.js';

const filters = { search: z.string().optional(), include_expired: flag.default(false) };
const createdAt = ({ membership }: { membership: Membership }): string => membership.createdAt;

export function nameAndSlug({ name, slug }: Role): object {
  return { name, slug };
}

function counts(membership: Membership, query: { include_expired: boolean }): boolean {
  return query.include_expired || endOf(membership) > Date.now();
}

/** A permanent membership shows no expiry. */
function expiryOf({ expiresAt }: Membership): object {
  return expiresAt === null ? {} : { expires_at: expiresAt };
}

export const MEMBERSHIP_ROUTES = [
  queryRoute({
    method: 'GET',
    path: '/api/roles/:role/users',
    summary: 'List the users to whom a role is assigned',
    access: 'admin',
    query: z.strictObject({
      ...pageParameters,
      ...filters,
      username: z.string().optional(),
      ordering: ordering<{ user: User; membership: Membership }>(
        {
          username: ({ user }) => foldCase(user.username),
          email: ({ user }) => foldCase(user.email),
          first_name: ({ user }) => foldCase(user.firstName),
          last_name: ({ user }) => foldCase(user.lastName),
          created_at: createdAt,
        },
        '-created_at,username',
      ),
    }),
    answer({ params, query }, { catalog }) {
      const members = membersOf(catalog, roleAt(catalog, params.role).id)
        .map(({ user, membership }) => ({ user: catalog.require(USERS, user), membership }))
        .filter(({ user, membership }) => !user.isDeleted && counts(membership, query))
        .filter(({ user }) => isFound(query.search, user.username, user.email))
        .filter(({ user }) => loginName(query.username ?? user.username) === loginName(user.username));
      return {
        body: pageOf(members.sort(query.ordering), query, ({ user, membership }) => {
          const { username, email, firstName, lastName } = user;
          return { username, email, first_name: firstName, last_name: lastName, ...expiryOf(membership) };
        }),
      };
    },
  }),
  queryRoute({
    method: 'GET',
    path: ['/api/users/:username/roles', '/api/users/:username/app/:app/roles'],
    summary: 'List the roles assigned to a user',
    access: 'user',
    query: z.strictObject({
      ...filters,
      app: z.string().optional(),
      membership_type: z.enum(['app_role', 'site_role']).optional(),
      ordering: ordering<{ role: Role; membership: Membership }>(
        { name: ({ role }) => foldCase(role.name), slug: ({ role }) => role.slug, created_at: createdAt },
        '-created_at',
      ),
    }),
    answer({ params, query }, { catalog, principal }) {
      const user = userAt(catalog, principal, params.username);
      const appSlug = 'app' in params ? params.app : query.app;
      const app = appSlug === undefined ? undefined : appNamed(catalog, appSlug).id;
      const assigned = membershipsOf(catalog, user.id)
        .flatMap((membership) => {
          const role = liveRoles(catalog).byId.get(membership.role);
          return role && counts(membership, query) && isFound(query.search, role.name) ? { role, membership } : [];
        })
        .sort(query.ordering);
      const ofType = (type: string, fits: (role: Role) => boolean): object[] =>
        assigned
          .filter(({ role }) => (query.membership_type ?? type) === type && fits(role))
          .map(({ role, membership }) => ({ ...nameAndSlug(role), ...expiryOf(membership) }));
      const data = {
        app_roles: ofType('app_role', (role) => role.app !== null && role.app === (app ?? role.app)),
        site_roles: ofType('site_role', (role) => role.app === null),
      };
      return { body: success('User roles retrieved successfully', data) };
    },
  }),
];
