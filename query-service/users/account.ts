import type { Catalog } from '../../contracts/catalog/catalog.js';
import { compareText } from '../../contracts/filters/text.js';
import { API_KEYS, type ApiKey } from '../../contracts/identity/credentials.js';
import { presentUser } from '../../contracts/identity/present-user.js';
import type { User } from '../../contracts/identity/users.js';
import { lastLogins } from '../../storage/postgres/last-logins.js';
import type { Reader } from '../query.js';

export async function withLastLogin({ catalog, database, tenant }: Reader, user: User): Promise<object> {
  return presentUser(catalog, user, (await lastLogins(database, tenant, user.id)).get(user.id) ?? null);
}

/** Oldest first. */
export function apiKeysOf(catalog: Catalog, user: User): ApiKey[] {
  const keys = catalog.all(API_KEYS).filter((key) => key.user === user.id);
  return keys.sort((left, right) => compareText(left.createdAt, right.createdAt));
}
