import { badRequest } from '../../contracts/errors.js';
import { profileOf } from '../../contracts/identity/present-user.js';
import { USERS } from '../../contracts/identity/users.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import type { BuiltInTarget } from '../../contracts/schema/table-schema.js';
import type { Reader } from '../query.js';

/** What a foreign key can name besides a table. */
export interface BuiltInSource {
  columns: readonly string[];
  /** Those that the caller may see. Given the values of a foreign key, it may leave out the ones that none names. */
  visible(reader: Reader, keys?: readonly Json[]): readonly JsonObject[];
}

const SOURCES: Partial<Record<BuiltInTarget, BuiltInSource>> = {
  auth_user: {
    columns: ['id', 'username', 'email', 'first_name', 'last_name', 'full_name'],
    visible({ catalog, principal }, keys) {
      if (principal.standing === 'user') return [profileOf(principal.user)];
      return (keys?.flatMap((id) => catalog.get(USERS, id as string) ?? []) ?? catalog.all(USERS)).map(profileOf);
    },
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
