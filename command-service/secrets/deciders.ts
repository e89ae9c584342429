import { z } from 'zod';
import type { App } from '../../contracts/catalog/entries.js';
import { conflict, invalid, messageOf } from '../../contracts/errors.js';
import { jsonObjectSchema, type Sealed } from '../../contracts/events/event.js';
import type { Json } from '../../contracts/json/json.js';
import type { Defined } from '../../contracts/modules/definitions.js';
import {
  BUILT_IN_SECRET_TYPES,
  findSecretType,
  SECRET_TYPES,
  SECRETS,
  SENSITIVITIES,
  type Secret,
  type SecretType,
} from '../../contracts/modules/secrets.js';
import { compileJsonSchema } from '../../contracts/schema/json-schema.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { descriptionSchema, discard, identify, namedBody, save } from '../modules/definitions.js';
import { tagIds, tagList } from '../tags/deciders.js';

export const secretKey = z.string().regex(/^\w[\w.:-]{0,199}$/, 'must be up to 200 letters, digits and _ . : -');

export const secretBody = z.object({ key: secretKey, secret_type: z.string().optional(), tags: tagList });

export interface SecretDetails extends z.infer<typeof secretBody> {
  /** Absent, the secret keeps the value that it has. */
  value?: { plain: Json; sealed: Sealed };
}

export function saveSecret(draft: CatalogDraft, app: App | undefined, details: SecretDetails, old?: Secret): Secret {
  const { key, value, secret_type: secretType = old?.secretType ?? 'generic' } = details;
  const type = findSecretType(draft.catalog, secretType);
  if (!type) {
    const known = [...BUILT_IN_SECRET_TYPES, ...draft.catalog.all(SECRET_TYPES)].map(({ slug }) => slug).join(', ');
    throw invalid([{ field: 'secret_type', message: `must be one of ${known}` }]);
  }
  if (Object.keys(type.schema).length > 0) {
    const reason = value && compileJsonSchema(type.schema)(value.plain);
    if (reason) throw invalid([{ field: 'value', message: `is not a valid '${secretType}': ${reason}` }]);
  }
  return save(draft, SECRETS, old, {
    app: app?.id ?? null,
    key,
    secretType,
    tags: tagIds(draft, details.tags, old),
    value: value?.sealed ?? old?.value ?? null,
  });
}

export const secretTypeBody = namedBody.extend({
  description: descriptionSchema.optional(),
  schema: jsonObjectSchema.optional(),
  sensitivity_level: z.enum(SENSITIVITIES).optional(),
});

export function saveSecretType(
  draft: CatalogDraft,
  details: Partial<z.infer<typeof secretTypeBody>>,
  old?: Defined<SecretType>,
): SecretType {
  const { name, slug } = identify(details, old);
  if (!old && findSecretType(draft.catalog, slug)) throw conflict(`Secret type '${slug}' already exists`);
  const { description = old?.description ?? '', schema = old?.schema ?? {} } = details;
  try {
    compileJsonSchema(schema);
  } catch (error) {
    throw invalid([{ field: 'schema', message: `is not a valid JSON Schema: ${messageOf(error)}` }]);
  }
  const sensitivity = details.sensitivity_level ?? old?.sensitivity ?? 'private';
  return save(draft, SECRET_TYPES, old, { slug, name, description, schema, sensitivity });
}

export function deleteSecretType(draft: CatalogDraft, type: Defined<SecretType>): void {
  const secret = draft.catalog.all(SECRETS).find(({ secretType }) => secretType === type.slug);
  if (secret) throw conflict(`Secret type '${type.slug}' is still the type of '${secret.key}'`);
  discard(draft, SECRET_TYPES, type);
}
