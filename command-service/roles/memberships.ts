import { MembershipExpiryChanged, RoleAssigned, RoleRevoked } from '../../contracts/access/events.js';
import { endOf, findMembership, membersOf, type Role } from '../../contracts/access/roles.js';
import { notFound } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { SYSTEM_ACTOR } from '../../contracts/events/commit.js';
import type { User } from '../../contracts/identity/users.js';
import type { DecisionContext } from '../command.js';
import { requireFuture } from '../expiry.js';

type Context = Pick<DecisionContext, 'catalog' | 'principal' | 'time'>;
type Member = Pick<User, 'id'>;

/** One event for each role that a user does not hold yet. An expired membership is renewed. */
export function assign(
  { catalog, principal, time }: Context,
  roles: readonly Role[],
  users: readonly Member[],
  expiresAt: string | null = null,
): Event[] {
  requireFuture(expiresAt, time);
  const assignedBy = principal?.id ?? SYSTEM_ACTOR;
  return pairs(roles, users).flatMap((pair) => {
    const held = findMembership(catalog, pair.user, pair.role);
    return held && endOf(held) > Date.parse(time) ? [] : RoleAssigned.of({ ...pair, expiresAt, assignedBy });
  });
}

/** One event for each of the memberships that exists. */
export function revoke({ catalog }: Context, roles: readonly Role[], users: readonly Member[]): Event[] {
  return pairs(roles, users).flatMap((pair) =>
    findMembership(catalog, pair.user, pair.role) ? RoleRevoked.of(pair) : [],
  );
}

/** Afterwards the role has exactly these members, none of them with an expiry but the one given. */
export function replaceMembers(
  context: Context,
  role: Role,
  users: readonly Member[],
  expiresAt: string | null,
): Event[] {
  const members = membersOf(context.catalog, role.id);
  const staying = new Set(users.map(({ id }) => id));
  const current = members.filter(({ membership }) => endOf(membership) > Date.parse(context.time));
  return [
    ...members.flatMap(({ user }) => (staying.has(user) ? [] : RoleRevoked.of({ role: role.id, user }))),
    ...current
      .filter(({ user, membership }) => staying.has(user) && membership.expiresAt !== expiresAt)
      .map(({ user }) => MembershipExpiryChanged.of({ role: role.id, user, expiresAt })),
    ...assign(context, [role], users, expiresAt),
  ];
}

export function changeExpiry(
  { catalog, time }: Context,
  role: Role,
  users: readonly User[],
  expiresAt: string | null,
): Event[] {
  requireFuture(expiresAt, time);
  return users.map(({ id: user, username }) => {
    if (!findMembership(catalog, user, role.id)) throw notFound(`Membership of '${username}' in '${role.slug}'`);
    return MembershipExpiryChanged.of({ role: role.id, user, expiresAt });
  });
}

function pairs(roles: readonly Role[], users: readonly Member[]): { role: number; user: string }[] {
  return [...new Set(users)].flatMap((user) => [...new Set(roles)].map((role) => ({ role: role.id, user: user.id })));
}
