import { z } from 'zod';
import type { App } from '../../contracts/catalog/entries.js';
import { BUCKETS, categorySchema, objectsOf, visibilitySchema, type Bucket } from '../../contracts/modules/buckets.js';
import { presentBucket } from '../../contracts/modules/present-buckets.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { identify, namedBody, orKept, save } from '../modules/definitions.js';
import { tagIds, tagList } from '../tags/deciders.js';
import { releaseObjects } from './objects.js';

const quota = z.int().nonnegative().nullish();
const mimePattern = z
  .string()
  .toLowerCase()
  .regex(/^(?:\*\/\*|[\w.+-]+\/(?:\*|[\w.+-]+))$/, 'must be a type like image/png or image/*');

export const bucketBody = namedBody.extend({
  app_category: categorySchema.optional(),
  visibility: visibilitySchema.optional(),
  file_size_limit: quota,
  allowed_mime_types: z.array(mimePattern).max(200).nullish(),
  max_size_bytes: quota,
  max_objects: quota,
  tags: tagList,
});

export function saveBucket(
  draft: CatalogDraft,
  app: App,
  details: Partial<z.infer<typeof bucketBody>>,
  old?: Bucket,
): Bucket {
  return save(draft, BUCKETS, old, {
    app: app.id,
    ...identify(details, old),
    category: details.app_category ?? old?.category ?? 'attachments',
    visibility: details.visibility ?? old?.visibility ?? 'private',
    fileSizeLimit: orKept(details.file_size_limit, old?.fileSizeLimit),
    allowedMimeTypes: orKept(details.allowed_mime_types, old?.allowedMimeTypes) ?? [],
    maxSizeBytes: orKept(details.max_size_bytes, old?.maxSizeBytes),
    maxObjects: orKept(details.max_objects, old?.maxObjects),
    tags: tagIds(draft, details.tags, old),
  });
}

export const BUCKET_ROUTES = appModuleRoutes('storage/buckets', {
  noun: 'Bucket',
  kind: BUCKETS,
  body: bucketBody,
  prepare: (body) => body,
  save: saveBucket,
  beforeDelete: (draft, bucket) => releaseObjects(draft, objectsOf(draft.catalog, bucket)),
  present: presentBucket,
});
