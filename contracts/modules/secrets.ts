import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import { nameInApp, type App } from '../catalog/entries.js';
import { jsonObjectSchema, sealedSchema } from '../events/event.js';
import { parseJson, type Json } from '../json/json.js';
import type { Sealer } from '../sealer.js';
import { appSlugOf, definitions, idSchema, presentDates, type Defined } from './definitions.js';
import { tagIdsSchema, tagNames } from './tags.js';

/** Stands for a value that a package left out. */
export const PLACEHOLDER = 'PLACEHOLDER - Update with actual value';

/** The data subject whose key seals a tenant's secret values and its functions' credentials. */
export const SECRETS_SUBJECT = 'secrets';

export const SENSITIVITIES = ['public', 'private', 'sensitive'] as const;

const typeFields = z.strictObject({
  slug: z.string(),
  name: z.string(),
  description: z.string(),
  schema: jsonObjectSchema,
  sensitivity: z.enum(SENSITIVITIES),
});
export type SecretType = z.infer<typeof typeFields>;

export const SECRET_TYPES = definitions({ title: 'SecretType', fields: typeFields, names: ({ slug }) => [slug] });

function builtIn(slug: string, name: string, sensitivity: SecretType['sensitivity'] = 'sensitive'): SecretType {
  return { slug, name, description: '', schema: {}, sensitivity };
}

export const BUILT_IN_SECRET_TYPES: readonly SecretType[] = [
  builtIn('generic', 'Any value', 'private'),
  builtIn('api-key', 'API key'),
  builtIn('analytics-postgres', 'PostgreSQL connection'),
  builtIn('analytics-mysql', 'MySQL connection'),
  builtIn('analytics-redshift', 'Redshift connection'),
  builtIn('analytics-elasticsearch', 'Elasticsearch connection'),
  builtIn('analytics-clickhouse', 'ClickHouse connection'),
];

export function findSecretType(catalog: Catalog, slug: string): SecretType | undefined {
  return catalog.named(SECRET_TYPES, slug) ?? BUILT_IN_SECRET_TYPES.find((type) => type.slug === slug);
}

export function portableSecretType({ slug, name, description, schema, sensitivity }: SecretType): object {
  return { slug, name, description, schema, sensitivity_level: sensitivity };
}

export function presentSecretType(type: SecretType): object {
  return { ...portableSecretType(type), is_built_in: BUILT_IN_SECRET_TYPES.includes(type) };
}

const fields = z.strictObject({
  /** Null for a secret of the whole site. */
  app: idSchema.nullable(),
  key: z.string(),
  secretType: z.string(),
  tags: tagIdsSchema,
  /** JSON text. Null until an imported secret is given its value. */
  value: sealedSchema.nullable(),
});
export type Secret = Defined<z.infer<typeof fields>>;

export const SECRETS = definitions({
  title: 'Secret',
  fields,
  names: ({ app, key }) => [nameInApp(app ?? 0, key)],
  unaudited: ['value'],
});

export function findOwnSecret(catalog: Catalog, app: App | undefined, key: string): Secret | undefined {
  return catalog.named(SECRETS, nameInApp(app?.id ?? 0, key));
}

/** The app's secret shadows the site's. */
export function findSecret(catalog: Catalog, app: App | undefined, key: string): Secret | undefined {
  return findOwnSecret(catalog, app, key) ?? findOwnSecret(catalog, undefined, key);
}

export async function openSecrets(sealer: Sealer, tenant: string, secrets: readonly Secret[]): Promise<Json[]> {
  const boxes = secrets.flatMap(({ value }) => value ?? []);
  const texts = await sealer.open(tenant, boxes);
  return secrets.map(({ value }) => {
    const text = value ? texts.shift() : undefined;
    return text === undefined ? PLACEHOLDER : parseJson(text);
  });
}

/** All but the value. */
export function describeSecret(catalog: Catalog, secret: Secret): object {
  return {
    key: secret.key,
    app: appSlugOf(catalog, secret),
    tags: tagNames(catalog, secret),
    secret_type: secret.secretType,
    sensitivity_level: findSecretType(catalog, secret.secretType)?.sensitivity,
    is_placeholder: secret.value === null,
    ...presentDates(secret),
  };
}
