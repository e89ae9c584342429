import { z } from 'zod';
import { APPS, nameInApp } from '../../contracts/catalog/entries.js';
import {
  bucketAt,
  BUCKETS,
  findObject,
  isPublic,
  objectAt,
  type StoredObject,
} from '../../contracts/modules/buckets.js';
import {
  bucketResource,
  fileNameOf,
  OBJECTS_PATH,
  objectPathIn,
  presentObject,
} from '../../contracts/modules/present-buckets.js';
import { apiBaseOf } from '../../platform/http/addresses.js';
import { flag } from '../../platform/http/input.js';
import { success } from '../../platform/http/route.js';
import { sendContent } from '../modules/send-content.js';
import { openRoute, signedIn, type Visitor } from '../query.js';

/** Types that a browser shows without running anything. */
const SHOWN_INLINE = /^(?:image\/(?:png|jpeg|gif|webp|avif)|(?:audio|video)\/[\w.-]+|text\/plain|application\/pdf)$/;

/** No script, and an origin of its own. */
const SANDBOX = "sandbox; default-src 'none'; media-src 'self'; style-src 'unsafe-inline'";

/** A stranger gets 401 for all that is not public, whether it exists or not. */
async function readableObject(
  visitor: Visitor,
  address: { app: string; bucket: string },
  path: string,
): Promise<StoredObject> {
  const { catalog } = visitor;
  const known = catalog.named(BUCKETS, nameInApp(catalog.named(APPS, address.app)?.id ?? 0, address.bucket));
  const object = known && findObject(catalog, known, path);
  if (known && (object ? isPublic(known, object) : known.visibility === 'public'))
    return objectAt(catalog, known, path);
  const reader = signedIn(visitor);
  const bucket = bucketAt(catalog, address);
  const resource = bucketResource(bucket, object ?? { path, createdBy: reader.principal.id });
  await reader.authorizer.requireAllowed(reader, resource, 'read');
  return objectAt(catalog, bucket, path);
}

function dispositionOf({ path, mimetype }: StoredObject): string {
  const name = fileNameOf(path);
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  const manner = SHOWN_INLINE.test(mimetype) ? 'inline' : 'attachment';
  return `${manner}; filename="${name.replace(/[^\w .()-]/g, '_')}"; filename*=UTF-8''${encoded}`;
}

export const DOWNLOAD_ROUTE = openRoute({
  method: 'GET',
  path: `${OBJECTS_PATH}/*`,
  summary: 'Download an object, or with metadata=true describe it',
  docs: { headers: ['If-None-Match', 'Range'], answers: { 200: '*/*', 206: '*/*', 304: null, 416: null } },
  access: 'optional',
  query: z.object({ metadata: flag.default(false) }),
  async answer({ params, query, request }, visitor) {
    const object = await readableObject(visitor, params, objectPathIn(params));
    if (query.metadata) {
      return {
        body: success('Object retrieved successfully', presentObject(visitor.catalog, object, apiBaseOf(request))),
      };
    }
    return sendContent(visitor, request, object.content, {
      'content-type': object.mimetype,
      'content-disposition': dispositionOf(object),
      // Some browsers show no PDF in a sandbox, and none lets a PDF's script reach the page's origin.
      ...(object.mimetype !== 'application/pdf' && { 'content-security-policy': SANDBOX }),
      'cache-control': visitor.principal ? 'private, no-cache' : 'no-cache',
    });
  },
});
