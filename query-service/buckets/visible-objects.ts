import { badRequest, forbidden } from '../../contracts/errors.js';
import { isPublic, type Bucket, type StoredObject } from '../../contracts/modules/buckets.js';
import { bucketResource } from '../../contracts/modules/present-buckets.js';
import { ResourceCheck } from '../../policies/resource-check.js';
import { mayRead, readable } from '../modules/readable.js';
import type { Reader } from '../query.js';

const MOST_JUDGED_SINGLY = 2000;

/** A rule that looks at the object cannot be evaluated for the whole bucket, unless it asks whether there is one. */
async function mayReadEveryObject(reader: Reader, bucket: Bucket): Promise<boolean> {
  const whole = bucketResource(bucket);
  if (reader.principal.standing === 'user' && new ResourceCheck(reader, whole).dependsOnAbsence) return false;
  return mayRead(reader, whole);
}

export async function visibleAmong(reader: Reader, bucket: Bucket, objects: StoredObject[]): Promise<StoredObject[]> {
  if (await mayReadEveryObject(reader, bucket)) return objects;
  const guarded = objects.filter((object) => !isPublic(bucket, object));
  if (guarded.length > MOST_JUDGED_SINGLY) {
    throw badRequest(
      `Without 'read' on the whole bucket, narrow the request to ${MOST_JUDGED_SINGLY} objects or fewer`,
    );
  }
  const allowed = new Set(await readable(reader, guarded, (object) => bucketResource(bucket, object)));
  return objects.filter((object) => isPublic(bucket, object) || allowed.has(object));
}

/** 403 for a caller who sees nothing there, and would not see a file of their own there either. */
export async function listable(
  reader: Reader,
  bucket: Bucket,
  objects: StoredObject[],
  prefix: string,
): Promise<StoredObject[]> {
  const visible = await visibleAmong(reader, bucket, objects);
  if (visible.length > 0 || bucket.visibility === 'public') return visible;
  if (await mayRead(reader, bucketResource(bucket, { path: prefix, createdBy: reader.principal.id }))) return visible;
  throw forbidden(`No policy gives you the action 'read' on 'bucket:${bucket.slug}'`);
}
