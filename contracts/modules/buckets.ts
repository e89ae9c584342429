import { z } from 'zod';
import { put, remove, type Catalog, type CatalogChange, type Kind } from '../catalog/catalog.js';
import { jsonObjectSchema } from '../events/event.js';
import { contentSchema, definitions, entryInApp, found, idSchema, slugInApp, type Defined } from './definitions.js';
import { tagIdsSchema } from './tags.js';

export const visibilitySchema = z.enum(['private', 'public']);
export const categorySchema = z.enum(['assets', 'attachments']);

const bucketFields = z.strictObject({
  app: idSchema,
  slug: z.string(),
  name: z.string(),
  category: categorySchema,
  visibility: visibilitySchema,
  fileSizeLimit: z.int().nullable(),
  allowedMimeTypes: z.array(z.string()),
  maxSizeBytes: z.int().nullable(),
  maxObjects: z.int().nullable(),
  tags: tagIdsSchema,
});
export type Bucket = Defined<z.infer<typeof bucketFields>>;

const objectFields = z.strictObject({
  app: idSchema,
  bucket: idSchema,
  uuid: z.string(),
  path: z.string(),
  content: contentSchema,
  mimetype: z.string(),
  metadata: jsonObjectSchema,
  /** Null follows the bucket. */
  visibility: visibilitySchema.nullable(),
  createdBy: z.string().nullable(),
});
export type StoredObject = Defined<z.infer<typeof objectFields>>;

/** What a bucket holds, under the bucket's id. */
export interface Usage {
  id: number;
  objects: number;
  bytes: number;
}

export const USAGES: Kind<Usage> = { name: 'bucket-usage', names: () => [] };

export function usageOf(catalog: Catalog, bucket: number): Usage {
  return catalog.get(USAGES, bucket) ?? { id: bucket, objects: 0, bytes: 0 };
}

export const OBJECTS = definitions({
  title: 'StorageObject',
  fields: objectFields,
  names: ({ bucket, path, uuid }) => [`${bucket}/${path}`, uuid],
  // An object never moves to another bucket.
  consequences: (catalog, before, after) => {
    const { id, objects, bytes } = usageOf(catalog, (before ?? after)?.bucket ?? 0);
    const added = Number(after !== undefined) - Number(before !== undefined);
    const growth = (after?.content.size ?? 0) - (before?.content.size ?? 0);
    return [put(USAGES, { id, objects: objects + added, bytes: bytes + growth })];
  },
});

export const BUCKETS = definitions({
  title: 'Bucket',
  fields: bucketFields,
  names: slugInApp,
  consequences: (catalog, before, after): CatalogChange[] =>
    before && !after
      ? [remove(USAGES, before.id), ...objectsOf(catalog, before).map(({ id }) => remove(OBJECTS, id))]
      : [],
});

export function bucketAt(catalog: Catalog, address: { app: string; bucket: string }): Bucket {
  return entryInApp(catalog, BUCKETS, 'Bucket', { app: address.app, slug: address.bucket });
}

export function objectsOf(catalog: Catalog, bucket: Bucket): StoredObject[] {
  return catalog.all(OBJECTS).filter((object) => object.bucket === bucket.id);
}

export function findObject(catalog: Catalog, bucket: Bucket, path: string): StoredObject | undefined {
  return catalog.named(OBJECTS, `${bucket.id}/${path}`);
}

export function objectAt(catalog: Catalog, bucket: Bucket, path: string): StoredObject {
  return found(findObject(catalog, bucket, path), `Object '${path}'`);
}

/** The target of a foreign key to `storage_objects`, which is an id or a UUID. */
export function referencedObject(catalog: Catalog, value: unknown): StoredObject | undefined {
  if (typeof value === 'number') return catalog.get(OBJECTS, value);
  const object = typeof value === 'string' ? catalog.named(OBJECTS, value) : undefined;
  return object?.uuid === value ? object : undefined;
}

export function isPublic(bucket: Bucket, object: StoredObject): boolean {
  return (object.visibility ?? bucket.visibility) === 'public';
}
