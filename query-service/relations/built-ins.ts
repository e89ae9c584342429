import { badRequest } from '../../contracts/errors.js';
import { USERS, type User } from '../../contracts/identity/users.js';
import type { JsonObject } from '../../contracts/json/json.js';
import type { BuiltInTarget } from '../../contracts/schema/table-schema.js';
import type { Reader } from '../query.js';

/** What a foreign key can name besides a table. */
export interface BuiltInSource {
  columns: readonly string[];
  /** Those that the caller may see. */
  visible(reader: Reader): readonly JsonObject[];
}

function profileOf({ id, username, email, firstName, lastName }: User): JsonObject {
  const fullName = `${firstName} ${lastName}`.trim();
  return { id, username, email, first_name: firstName, last_name: lastName, full_name: fullName };
}

const SOURCES: Partial<Record<BuiltInTarget, BuiltInSource>> = {
  auth_user: {
    columns: ['id', 'username', 'email', 'first_name', 'last_name', 'full_name'],
    visible: ({ catalog, principal }) =>
      (principal.user.isSuperuser ? catalog.all(USERS) : [principal.user]).map(profileOf),
  },
};

export function hasBuiltInSource(target: BuiltInTarget): boolean {
  return target in SOURCES;
}

export function builtInSource(target: BuiltInTarget): BuiltInSource {
  const source = SOURCES[target];
  if (!source) throw badRequest(`A reference to '${target}' cannot be followed`);
  return source;
}
