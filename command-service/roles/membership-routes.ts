import { z } from 'zod';
import { roleAt } from '../../contracts/access/present-roles.js';
import type { Role } from '../../contracts/access/roles.js';
import type { Event } from '../../contracts/events/event.js';
import { userAt } from '../../contracts/identity/principal.js';
import { userNamed, type User } from '../../contracts/identity/users.js';
import { success } from '../../platform/http/route.js';
import type { Command, DecisionContext } from '../command.js';
import { instant } from '../expiry.js';
import { commandRoute } from '../route.js';
import { bulkCommand } from './bulk.js';
import { assign, changeExpiry, replaceMembers, revoke } from './memberships.js';

const names = (most: number): z.ZodArray<z.ZodString> => z.array(z.string()).min(1).max(most);
const expiry = { expires_at: instant.nullable().default(null) };
const bulk = { roles: names(100), usernames: names(100) };
const usernames = names(10_000);
const ROLE_USERS = '/api/roles/:role/users';
const USER_ROLES = '/api/users/:username/roles';

type Change = (context: DecisionContext, roles: [Role, ...Role[]], users: User[]) => Event[];

/** `detail` is told how many memberships changed, and how many were named. */
function membershipCommand(
  named: { roles: readonly string[] } & ({ usernames: readonly string[] } | { username: string }),
  change: Change,
  message: string,
  detail: (changed: number, named: number) => string,
): Command<string> {
  return {
    decide(context) {
      const { catalog, principal } = context;
      const roles = [...new Set(named.roles.map((slug) => roleAt(catalog, slug)))] as [Role, ...Role[]];
      const users =
        'username' in named
          ? [userAt(catalog, principal, named.username)]
          : [...new Set(named.usernames.map((username) => userNamed(catalog, username)))];
      const events = change(context, roles, users);
      return { events, outcome: detail(events.length, roles.length * users.length) };
    },
    respond: ({ outcome }) => ({ body: success(message, null, { detail: outcome }) }),
  };
}

export const MEMBERSHIP_ROUTES = [
  commandRoute({
    method: 'POST',
    path: '/api/assign/roles',
    summary: 'Assign several roles to several users',
    access: 'admin',
    body: z.strictObject({ ...bulk, ...expiry }),
    handle: ({ body }, { execute }) =>
      execute(bulkCommand(body, 'Assigned', (context, roles, users) => assign(context, roles, users, body.expires_at))),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/revoke/roles',
    summary: 'Revoke several roles from several users',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    body: z.strictObject(bulk),
    handle: ({ body }, { execute }) => execute(bulkCommand(body, 'Revoked', revoke)),
  }),
  commandRoute({
    method: 'POST',
    path: ROLE_USERS,
    summary: 'Add users to a role',
    access: 'admin',
    body: z.strictObject({ usernames, ...expiry }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: [params.role], usernames: body.usernames },
          (context, roles, users) => assign(context, roles, users, body.expires_at),
          'Users assigned to role successfully',
          (changed, named) => `Assigned ${changed} user(s), skipped ${named - changed} existing`,
        ),
      ),
  }),
  commandRoute({
    method: 'PUT',
    path: ROLE_USERS,
    summary: "Replace a role's users",
    access: 'admin',
    body: z.strictObject({ usernames: z.array(z.string()).max(10_000), ...expiry }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: [params.role], usernames: body.usernames },
          (context, [role], users) => replaceMembers(context, role, users, body.expires_at),
          'Users replaced successfully',
          (_changed, named) => `Assigned ${named} user(s) to role`,
        ),
      ),
  }),
  commandRoute({
    method: 'PATCH',
    path: ROLE_USERS,
    summary: "Change when users' memberships of a role expire",
    access: 'admin',
    body: z.strictObject({ usernames, expires_at: instant.nullable() }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: [params.role], usernames: body.usernames },
          (context, [role], users) => changeExpiry(context, role, users, body.expires_at),
          'Membership updated successfully',
          (changed) => `Updated ${changed} user(s)`,
        ),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: ROLE_USERS,
    summary: 'Remove users from a role',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    body: z.strictObject({ usernames }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: [params.role], usernames: body.usernames },
          revoke,
          'Users removed from role successfully',
          (changed, named) => `Removed ${changed} user(s), ${named - changed} not assigned`,
        ),
      ),
  }),
  commandRoute({
    method: 'POST',
    path: USER_ROLES,
    summary: 'Assign roles to a user',
    access: 'admin',
    body: z.strictObject({ role_slugs: names(1000), ...expiry }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: body.role_slugs, username: params.username },
          (context, roles, users) => assign(context, roles, users, body.expires_at),
          'Roles assigned to user successfully',
          (changed, named) => `Assigned ${changed} role(s), skipped ${named - changed} existing`,
        ),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: USER_ROLES,
    summary: 'Remove roles from a user',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    body: z.strictObject({ role_slugs: names(1000) }),
    handle: ({ params, body }, { execute }) =>
      execute(
        membershipCommand(
          { roles: body.role_slugs, username: params.username },
          revoke,
          'Roles removed from user successfully',
          (changed, named) => `Removed ${changed} role(s), ${named - changed} not assigned`,
        ),
      ),
  }),
];
