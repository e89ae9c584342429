import {
  endOf,
  liveRoles,
  membershipsOf,
  rolesHeldBy,
  type HeldRole,
  type LiveRoles,
  type Membership,
} from '../access/roles.js';
import type { Catalog } from '../catalog/catalog.js';
import { forbidden, unauthorized } from '../errors.js';
import {
  API_KEYS,
  ENDED_SESSIONS,
  SUPPORT_GRANTS,
  supportActor,
  type Credential,
  type SessionCredential,
} from './credentials.js';
import { USERS, blankUser, canLogIn, findUser, loginName, userNamed, type User } from './users.js';

export const STANDINGS = ['admin', 'support', 'user'] as const;
export type Standing = (typeof STANDINGS)[number];

/** It keeps its identity until the user, their memberships or the roles change, or a membership expires. */
export interface Principal {
  /** Recorded as the actor of the principal's commits. */
  id: string;
  /** For support staff, a stand-in that the catalog does not hold. */
  user: User;
  standing: Standing;
  roles: readonly HeldRole[];
}

interface Known {
  principal: Principal;
  memberships: readonly Membership[];
  roles: LiveRoles;
  validUntil: number;
}

const principals = new WeakMap<User, Known>();

export function principalFor(catalog: Catalog, credential: Credential, now = Date.now()): Principal {
  if (credential.kind === 'support') return supportPrincipal(catalog, credential.grant, credential.userId, now);
  const user =
    credential.kind === 'outside'
      ? catalog.named(USERS, loginName(credential.login))
      : catalog.get(USERS, credential.userId);
  if (!canLogIn(user)) throw unauthorized('This user is not active');
  if (credential.kind === 'session' && hasEnded(catalog, user, credential))
    throw unauthorized('This session has ended');
  if (credential.kind === 'api-key') {
    const key = catalog.get(API_KEYS, credential.key);
    if (!key || endOf(key) <= now) throw unauthorized('The API key has been revoked or has expired');
  }
  return principalOf(catalog, user, now);
}

export function principalOf(catalog: Catalog, user: User, now: number): Principal {
  const memberships = membershipsOf(catalog, user.id);
  const roles = liveRoles(catalog);
  const known = principals.get(user);
  if (known?.memberships === memberships && known.roles === roles && now < known.validUntil) return known.principal;

  const standing = user.isSuperuser ? 'admin' : 'user';
  const principal: Principal = { id: user.id, user, standing, roles: rolesHeldBy(catalog, user.id, now) };
  const validUntil = Math.min(...memberships.map(endOf).filter((end) => end > now));
  principals.set(user, { principal, memberships, roles, validUntil });
  return principal;
}

function hasEnded(catalog: Catalog, user: User, { session, epoch }: SessionCredential): boolean {
  if (epoch !== user.epoch && session !== user.keptSession) return true;
  return catalog.get(ENDED_SESSIONS, user.id)?.sessions.some(({ id }) => id === session) ?? false;
}

function supportPrincipal(catalog: Catalog, grantId: number, userId: string, now: number): Principal {
  const grant = catalog.get(SUPPORT_GRANTS, grantId);
  if (grant?.user !== userId || endOf(grant) <= now)
    throw unauthorized('The support grant has been revoked or has expired');
  const id = supportActor(userId);
  return { id, user: { ...blankUser(id, grant.createdAt), username: grant.username }, standing: 'support', roles: [] };
}

/**
 * The user that a URL names, where `me` is the caller. An ordinary user can name nobody else, and is refused alike
 * whether or not that other user exists.
 */
export function userAt(catalog: Catalog, principal: Principal | undefined, username: string): User {
  if (principal && username === 'me') return principal.user;
  if (principal?.standing === 'user' && findUser(catalog, username)?.id !== principal.id) {
    throw forbidden('Only an admin may do this for another user');
  }
  return userNamed(catalog, username);
}
