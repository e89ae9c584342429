import type { Kind } from '../catalog/catalog.js';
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
  password: Sealed | null;
  createdAt: string;
  updatedAt: string;
}

export const TENANTS: Kind<Tenant> = { name: 'tenant', names: () => [] };

export const USERS: Kind<User> = {
  name: 'user',
  names: ({ username, email }) => [username, email].filter(Boolean).map(loginName),
};

/** Usernames and email addresses share one namespace that ignores case, since either can be used to log in. */
export function loginName(usernameOrEmail: string): string {
  return usernameOrEmail.toLowerCase();
}

/** The data subject whose key seals a user's personal values. */
export function userSubject(userId: string): string {
  return `user:${userId}`;
}
