// What a foreign key can name besides a table. These are in the catalog, not in a store of rows.
import { profileOf } from '../../contracts/identity/present-user.js';
import { USERS } from '../../contracts/identity/users.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { BUCKETS, OBJECTS, referencedObject, type StoredObject } from '../../contracts/modules/buckets.js';
import { isLive } from '../../contracts/modules/definitions.js';
import { presentObject } from '../../contracts/modules/present-buckets.js';
import type { BuiltInTarget } from '../../contracts/schema/table-schema.js';
import { visibleAmong } from '../buckets/visible-objects.js';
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

async function visibleObjects(reader: Reader, { keys, where }: Wanted): Promise<JsonObject[]> {
  const { catalog } = reader;
  const present = (object: StoredObject): JsonObject => presentObject(catalog, object, '');
  const byBucket = new Map<number, StoredObject[]>();
  for (const object of keys?.flatMap((key) => referencedObject(catalog, key) ?? []) ?? catalog.all(OBJECTS)) {
    if (where && !where(present(object))) continue;
    const others = byBucket.get(object.bucket);
    if (others) others.push(object);
    else byBucket.set(object.bucket, [object]);
  }
  const visible: StoredObject[][] = [];
  for (const [id, objects] of byBucket) {
    const bucket = catalog.require(BUCKETS, id);
    if (isLive(catalog, bucket)) visible.push(await visibleAmong(reader, bucket, objects));
  }
  return visible.flat().map(present);
}
