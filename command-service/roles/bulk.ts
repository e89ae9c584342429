import { liveRoles, type Role } from '../../contracts/access/roles.js';
import type { Event } from '../../contracts/events/event.js';
import { findUser, type User } from '../../contracts/identity/users.js';
import { success } from '../../platform/http/route.js';
import type { Command, DecisionContext } from '../command.js';

/** By place in the request, since usernames must stay out of the log. */
interface Found {
  roles: boolean[];
  users: boolean[];
}

/** Changes every pair of a role and a user that exist, and reports the other pairs as failures. */
export function bulkCommand(
  request: { roles: readonly string[]; usernames: readonly string[] },
  verb: string,
  change: (context: DecisionContext, roles: Role[], users: User[]) => Event[],
): Command<Found> {
  const slugs = [...new Set(request.roles)];
  const usernames = [...new Set(request.usernames)];
  return {
    decide(context) {
      const roles = slugs.map((slug) => liveRoles(context.catalog).bySlug.get(slug));
      const users = usernames
        .map((name) => findUser(context.catalog, name))
        .map((user) => (user?.isDeleted ? undefined : user));
      return {
        events: change(context, present(roles), present(users)),
        outcome: { roles: roles.map(Boolean), users: users.map(Boolean) },
      };
    },
    respond({ outcome: found }) {
      const failures = usernames.flatMap((username, userAt) =>
        slugs.flatMap((role, roleAt) => {
          if (!found.users[userAt]) return { username, role, error: 'User not found' };
          return found.roles[roleAt] ? [] : { username, role, error: 'Role not found' };
        }),
      );
      const done = `${verb} ${usernames.length * slugs.length - failures.length} roles`;
      if (failures.length === 0) return { body: success(`${done} successfully`, null) };
      return { body: success(`${done}, ${failures.length} failed`, { failures }) };
    },
  };
}

function present<Item>(items: readonly (Item | undefined)[]): Item[] {
  return items.filter((item) => item !== undefined);
}
