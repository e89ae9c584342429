import type { Catalog, Kind } from '../catalog/catalog.js';
import { forbidden, notFound } from '../errors.js';
import type { Sealed } from '../events/event.js';
import type { JsonObject } from '../json/json.js';

export const DEFAULT_TENANT = 'default';

/** The tenant's own record. Its id is the slug, which also names its stream in the log and never changes. */
export interface Tenant {
  id: string;
  name: string;
  createdAt: string;
}

export interface User {
  id: string;
  username: string;
  email: string;
  firstName: string;
  lastName: string;
  attributes: JsonObject;
  isActive: boolean;
  isStaff: boolean;
  isSuperuser: boolean;
  isDeleted: boolean;
  preferences: JsonObject;
  password: Sealed | null;
  /** One more with each change that logs the user out. A token carries the number that it was issued under. */
  epoch: number;
  /** The session that changed the password, which alone outlives that change. */
  keptSession: string | null;
  createdAt: string;
  updatedAt: string;
}

export const TENANTS: Kind<Tenant> = { name: 'tenant', names: () => [] };

export const ATTRIBUTE_SCHEMAS: Kind<{ id: 'user'; schema: JsonObject }> = {
  name: 'attribute-schema',
  names: () => [],
};

// A deleted user keeps their names, so that no newcomer inherits the rows and policies that speak of them.
export const USERS: Kind<User> = {
  name: 'user',
  names: ({ username, email }) => [username, email].filter(Boolean).map(loginName),
};

/** Usernames and email addresses share one namespace that ignores case, since either can be used to log in. */
export function loginName(usernameOrEmail: string): string {
  return usernameOrEmail.toLowerCase();
}

/** By username alone. It may be a deleted user. */
export function findUser(catalog: Catalog, username: string): User | undefined {
  const user = catalog.named(USERS, loginName(username));
  return user && loginName(user.username) === loginName(username) ? user : undefined;
}

export function userNamed(catalog: Catalog, username: string): User {
  const user = findUser(catalog, username);
  if (!user || user.isDeleted) throw notFound(`User '${username}'`);
  return user;
}

export function requireOperatorsTenant(tenant: string): void {
  if (tenant !== DEFAULT_TENANT) throw forbidden('Only an admin of the default site may manage sites');
}

export function canLogIn(user: User | undefined): user is User {
  return user !== undefined && user.isActive && !user.isDeleted;
}

export function blankUser(id: string, time: string): User {
  return {
    id,
    ...{ username: '', email: '', firstName: '', lastName: '', attributes: {}, preferences: {} },
    ...{ isActive: true, isStaff: false, isSuperuser: false, isDeleted: false },
    ...{ password: null, epoch: 0, keptSession: null, createdAt: time, updatedAt: time },
  };
}

/** Nothing is left of such a user but the id. */
export function isErased(user: User | undefined): boolean {
  return user?.username === '';
}

/** The data subject whose key seals a user's personal values. */
export function userSubject(userId: string): string {
  return `user:${userId}`;
}
