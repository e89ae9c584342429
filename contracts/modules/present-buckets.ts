import type { Resource } from '../access/access.js';
import type { Catalog } from '../catalog/catalog.js';
import { APPS } from '../catalog/entries.js';
import type { JsonObject } from '../json/json.js';
import { BUCKETS, usageOf, type Bucket, type StoredObject } from './buckets.js';
import { appSlugOf, presentDates } from './definitions.js';
import { tagNames } from './tags.js';

export const OBJECTS_PATH = '/api/apps/:app/storage/buckets/:bucket/objects';

export function objectPathIn(params: { '*': string }): string {
  return params['*'].replace(/\/$/, '');
}

export function portableBucket(catalog: Catalog, bucket: Bucket): JsonObject {
  return {
    name: bucket.name,
    slug: bucket.slug,
    app_category: bucket.category,
    visibility: bucket.visibility,
    file_size_limit: bucket.fileSizeLimit,
    allowed_mime_types: bucket.allowedMimeTypes,
    max_size_bytes: bucket.maxSizeBytes,
    max_objects: bucket.maxObjects,
    tags: tagNames(catalog, bucket),
  };
}

export function presentBucket(catalog: Catalog, bucket: Bucket): object {
  const { objects, bytes } = usageOf(catalog, bucket.id);
  return {
    id: bucket.id,
    ...portableBucket(catalog, bucket),
    app_slug: appSlugOf(catalog, bucket),
    object_count: objects,
    total_size_bytes: bytes,
    quota_exceeded: objects > (bucket.maxObjects ?? Infinity) || bytes > (bucket.maxSizeBytes ?? Infinity),
    ...presentDates(bucket),
  };
}

export function fileNameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** `base` is where the tenant's API is reached. */
export function presentObject(catalog: Catalog, object: StoredObject, base: string): JsonObject {
  const bucket = catalog.require(BUCKETS, object.bucket);
  const { path, content } = object;
  const objects = `/api/apps/${catalog.require(APPS, bucket.app).slug}/storage/buckets/${bucket.slug}/objects`;
  const url = `${base}${objects}/${path.split('/').map(encodeURIComponent).join('/')}`;
  return {
    id: object.id,
    uuid: object.uuid,
    bucket: bucket.id,
    bucket_slug: bucket.slug,
    bucket_name: bucket.name,
    filename: fileNameOf(path),
    file_path: path,
    path,
    file_url: url,
    url,
    size: content.size,
    checksum: `sha256:${content.hash}`,
    mimetype: object.mimetype,
    metadata: object.metadata,
    visibility: object.visibility ?? bucket.visibility,
    is_office_editable: false,
    ...presentDates(object),
  };
}

/** What a policy is asked about: the bucket as a whole, or a path in it, with its uploader in `created_by`. */
export function bucketResource(bucket: Bucket, object?: Pick<StoredObject, 'path' | 'createdBy'>): Resource {
  const attr = object && { path: object.path, created_by: object.createdBy };
  return { app: bucket.app, kind: `bucket:${bucket.slug}`, attr };
}
