import type { Catalog } from '../../contracts/catalog/catalog.js';
import { USERS } from '../../contracts/identity/users.js';

/** The log holds only the id. The name is today's, and is null once the user is erased. */
export function presentActor(catalog: Catalog, actor: string): { actor: string; actor_username: string | null } {
  const username = catalog.get(USERS, actor)?.username;
  return { actor, actor_username: username === undefined || username === '' ? null : username };
}
