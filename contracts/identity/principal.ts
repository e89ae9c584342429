import type { Catalog } from '../catalog/catalog.js';
import { unauthorized } from '../errors.js';
import { USERS, type User } from './users.js';

/** What a request has proved by its signature alone. Whether that still counts depends on the catalog. */
export interface Credential {
  userId: string;
}

export interface Principal {
  /** Recorded as the actor of the principal's commits. */
  id: string;
  user: User;
}

export function principalFor(catalog: Catalog, credential: Credential): Principal {
  const user = catalog.get(USERS, credential.userId);
  if (!user?.isActive) throw unauthorized('This user is not active');
  return { id: user.id, user };
}
