// What each module's metadata.json holds. A package says what a request to the module's own routes would.
import { z } from 'zod';
import { PROVIDERS } from '../../contracts/catalog/entries.js';
import { nameSchema, slugSchema, tableNameSchema } from '../../contracts/catalog/names.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { isJsonObject } from '../../contracts/json/json.js';
import { visibilitySchema } from '../../contracts/modules/buckets.js';
import { appSettingsSchema } from '../../contracts/modules/settings.js';
import { bucketBody } from '../buckets/buckets.js';
import { workerBody } from '../frontend-workers/deciders.js';
import { namedBody } from '../modules/definitions.js';
import { secretBody, secretTypeBody } from '../secrets/deciders.js';

const text = z
  .string()
  .nullish()
  .transform((given) => given ?? undefined);

export const appEntry = z.object({
  slug: slugSchema,
  name: nameSchema,
  description: text,
  settings: appSettingsSchema.optional(),
});

export const tableEntry = z.preprocess(
  (json) => (isJsonObject(json) && json.schema !== undefined ? { json_schema: json.schema, ...json } : json),
  z.object({
    name: tableNameSchema,
    title: text,
    description: text,
    provider_type: z.enum(PROVIDERS).optional(),
    provider_config: jsonObjectSchema.optional(),
    datasource: namedBody
      .required()
      .extend({ description: text, provider_config: jsonObjectSchema.optional() })
      .optional(),
    json_schema: jsonObjectSchema,
  }),
);

export const secretEntry = secretBody.extend({
  scope: z.enum(['app', 'site']).default('app'),
  secret_type_definition: secretTypeBody.optional(),
});

export const fileEntry = z.object({
  path: z.string(),
  archive_path: z.string().optional(),
  mimetype: z.string().optional(),
  metadata: jsonObjectSchema.optional(),
  visibility: visibilitySchema.nullish(),
});

/** Without `files`, every file in the bucket's archive is taken. */
export const bucketEntry = bucketBody.extend({ slug: slugSchema, files: z.array(fileEntry).optional() });

export const workerEntry = workerBody.pick({ name: true, is_internal: true }).extend({
  slug: slugSchema,
  uuid: z.guid().toLowerCase().optional(),
  active_build_uuid: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'must be a UUID')
    .nullish(),
});
