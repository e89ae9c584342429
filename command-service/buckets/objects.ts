import { lookup } from 'mime-types';
import { conflict, invalid, tooLarge } from '../../contracts/errors.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import { describeLimit } from '../../contracts/limits.js';
import {
  findObject,
  OBJECTS,
  usageOf,
  USAGES,
  type Bucket,
  type StoredObject,
} from '../../contracts/modules/buckets.js';
import type { FieldsOf } from '../../contracts/modules/definitions.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { save } from '../modules/definitions.js';
import { followBuiltInDelete } from '../records/built-in-delete.js';

const LONGEST_PATH = 1024;
const MOST_METADATA_BYTES = 8192;
const UNKNOWN_TYPE = 'application/octet-stream';

export type ObjectDetails = Pick<StoredObject, 'path' | 'content' | 'mimetype'> &
  Partial<Pick<StoredObject, 'metadata' | 'visibility'>>;

export function whyNotAPath(path: string): string | undefined {
  if (Buffer.byteLength(path) > LONGEST_PATH) return `must be at most ${LONGEST_PATH} bytes`;
  if (/[\p{Cc}\\]/u.test(path)) return 'must have no control character or backslash';
  if (/^[a-z]:\//i.test(path) || path.split('/').some((segment) => /^\.{0,2}$/.test(segment))) {
    return "must be relative, with no empty part, '.' or '..'";
  }
  return path === 'browse' ? "cannot be 'browse', which is a route" : whyUnstorable(path);
}

/** What the sender declared, or else what the file's extension says. */
export function mimetypeOf(path: string, declared: string | undefined): string {
  const type = declared?.split(';', 1).join('').trim().toLowerCase() ?? '';
  return /^[\w.+-]{1,127}\/[\w.+-]{1,127}$/.test(type) && type !== UNKNOWN_TYPE ? type : lookup(path) || UNKNOWN_TYPE;
}

/** An object that is overwritten keeps its id, so rows still refer to it. */
export function putObject(draft: CatalogDraft, bucket: Bucket, details: ObjectDetails): StoredObject {
  const { path, mimetype } = details;
  const old = findObject(draft.catalog, bucket, path);
  const content = { hash: details.content.hash, size: details.content.size };
  if (old?.content.hash !== content.hash || old.mimetype !== mimetype) admit(draft, bucket, details, old);
  return saveObject(draft, old, {
    app: bucket.app,
    bucket: bucket.id,
    uuid: old?.uuid ?? draft.context.newUuid(),
    path,
    content,
    mimetype,
    metadata: details.metadata ?? old?.metadata ?? {},
    visibility: details.visibility === undefined ? (old?.visibility ?? null) : details.visibility,
    createdBy: old ? old.createdBy : (draft.context.principal?.id ?? null),
  });
}

export function changeObject(
  draft: CatalogDraft,
  old: StoredObject,
  change: Partial<Pick<StoredObject, 'path' | 'metadata' | 'visibility'>>,
): StoredObject {
  const { id, createdAt, updatedAt, ...fields } = old;
  return saveObject(draft, old, { ...fields, ...change });
}

/** Foreign keys to `storage_objects` act as they do when a row is deleted. */
export function* releaseObjects(draft: CatalogDraft, objects: readonly StoredObject[]): Deciding<void> {
  const keys = objects.map(({ id, uuid }) => ({ id, uuid }));
  const refusal = 'An object cannot be deleted while it is referred to';
  for (const event of yield* followBuiltInDelete(draft.context, 'storage_objects', keys, refusal)) draft.record(event);
}

function saveObject(draft: CatalogDraft, old: StoredObject | undefined, fields: FieldsOf<StoredObject>): StoredObject {
  const message = whyNotAPath(fields.path);
  if (message) throw invalid([{ field: 'path', message }]);
  if (Buffer.byteLength(stringifyJson(fields.metadata)) > MOST_METADATA_BYTES) {
    throw invalid([{ field: 'metadata', message: `must be at most ${MOST_METADATA_BYTES} bytes` }]);
  }
  return save(draft, OBJECTS, old, fields);
}

function admit(draft: CatalogDraft, bucket: Bucket, details: ObjectDetails, old: StoredObject | undefined): void {
  const { catalog, context } = draft;
  const { fileSizeLimit, allowedMimeTypes, maxSizeBytes, maxObjects } = bucket;
  const { mimetype, content } = details;
  if (content.size > context.limits.fileBytes) {
    throw tooLarge(`The file has more bytes than ${describeLimit(context.limits, 'fileBytes')}`);
  }
  if (fileSizeLimit !== null && content.size > fileSizeLimit) {
    throw tooLarge(`The file has ${content.size} bytes, and the bucket's file_size_limit is ${fileSizeLimit}`);
  }
  const forms = ['*/*', mimetype, mimetype.replace(/\/.*/, '/*')];
  if (allowedMimeTypes.length > 0 && !allowedMimeTypes.some((allowed) => forms.includes(allowed))) {
    const message = `'${mimetype}' is not among the bucket's allowed_mime_types (${allowedMimeTypes.join(', ')})`;
    throw invalid([{ field: 'mimetype', message }]);
  }

  const usage = usageOf(catalog, bucket.id);
  const growth = content.size - (old?.content.size ?? 0);
  if (maxSizeBytes !== null && growth > 0 && usage.bytes + growth > maxSizeBytes) {
    throw conflict(`The bucket's quota is exceeded: max_size_bytes is ${maxSizeBytes}`);
  }
  if (old) return;
  if (maxObjects !== null && usage.objects >= maxObjects) {
    throw conflict(`The bucket's quota is exceeded: max_objects is ${maxObjects}`);
  }
  if (catalog.all(USAGES).reduce((sum, { objects }) => sum + objects, 0) >= context.limits.storedObjects) {
    throw conflict(`The site would have more objects than ${describeLimit(context.limits, 'storedObjects')}`);
  }
}
