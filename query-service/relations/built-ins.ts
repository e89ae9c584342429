// What a foreign key can name besides a table. These are in the catalog, not in a store of rows.
import { profileOf } from '../../contracts/identity/present-user.js';
import { USERS } from '../../contracts/identity/users.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { BUCKETS, isPublic, OBJECTS, referencedObject } from '../../contracts/modules/buckets.js';
import { bucketResource, presentObject } from '../../contracts/modules/present-buckets.js';
import type { BuiltInTarget } from '../../contracts/schema/table-schema.js';
import type { Reader } from '../query.js';

export const BUILT_IN_COLUMNS: Readonly<Record<BuiltInTarget, readonly string[]>> = {
  auth_user: ['id', 'username', 'email', 'first_name', 'last_name', 'full_name'],
  storage_objects: ['id', 'uuid', 'bucket_slug', 'filename', 'file_path', 'size', 'mimetype', 'visibility'],
};

/** Without `keys`, which are a foreign key's values, every one is considered. */
export interface Wanted {
  keys?: readonly Json[];
  where?: (entry: JsonObject) => boolean;
}

/** Those that are wanted and that the caller may see, as answers show them. */
export function visibleBuiltIns(reader: Reader, target: BuiltInTarget, wanted: Wanted): Promise<JsonObject[]> {
  return target === 'auth_user' ? Promise.resolve(visibleUsers(reader, wanted)) : visibleObjects(reader, wanted);
}

function visibleUsers({ catalog, principal }: Reader, { keys, where = () => true }: Wanted): JsonObject[] {
  const named = keys?.flatMap((id) => catalog.get(USERS, id as string) ?? []);
  return (principal.standing === 'user' ? [principal.user] : (named ?? catalog.all(USERS)))
    .map(profileOf)
    .filter(where);
}

async function visibleObjects(reader: Reader, { keys, where = () => true }: Wanted): Promise<JsonObject[]> {
  const { catalog, authorizer, principal } = reader;
  const visible: JsonObject[] = [];
  for (const object of keys?.flatMap((key) => referencedObject(catalog, key) ?? []) ?? catalog.all(OBJECTS)) {
    const entry = presentObject(catalog, object, '');
    if (!where(entry)) continue;
    const bucket = catalog.require(BUCKETS, object.bucket);
    if (principal.standing !== 'admin' && !isPublic(bucket, object)) {
      if (!(await authorizer.allowedActions(reader, bucketResource(bucket, object), ['read'])).has('read')) continue;
    }
    visible.push(entry);
  }
  return visible;
}
