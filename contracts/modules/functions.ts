import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import { jsonObjectSchema, sealedSchema } from '../events/event.js';
import { appSlugOf, definitions, entryInApp, idSchema, presentDates, slugInApp, type Defined } from './definitions.js';
import { tagIdsSchema, tagNames } from './tags.js';

export const modeSchema = z.enum(['app', 'proxy', 'system']);
const authTypeSchema = z.enum(['bearer', 'basic', 'api_key', 'custom']);

const fields = z.strictObject({
  app: idSchema,
  slug: z.string(),
  name: z.string(),
  description: z.string(),
  mode: modeSchema,
  environment: z.string(),
  isActive: z.boolean(),
  isPublic: z.boolean(),
  asyncMode: z.boolean(),
  code: z.string(),
  webhookUrl: z.string().nullable(),
  headers: z.record(z.string(), z.string()),
  authType: authTypeSchema.nullable(),
  /** The headers that carry it, as JSON text. Null until an imported function is given one. */
  credential: sealedSchema.nullable(),
  config: jsonObjectSchema,
  tags: tagIdsSchema,
});
export type AppFunction = Defined<z.infer<typeof fields>>;

export const FUNCTIONS = definitions({
  title: 'Function',
  fields,
  names: slugInApp,
  unaudited: ['credential', 'headers'],
});

export function functionAt(catalog: Catalog, address: { app: string; slug: string }): AppFunction {
  return entryInApp(catalog, FUNCTIONS, 'Function', address);
}

export function portableFunction(catalog: Catalog, definition: AppFunction): object {
  return {
    name: definition.name,
    slug: definition.slug,
    description: definition.description,
    execution_mode: definition.mode,
    environment: definition.environment,
    is_active: definition.isActive,
    is_public: definition.isPublic,
    async_mode: definition.asyncMode,
    code: definition.code,
    webhook_url: definition.webhookUrl,
    headers: definition.headers,
    auth_config: definition.authType && { type: definition.authType },
    config: definition.config,
    tags: tagNames(catalog, definition),
  };
}

export function presentFunction(catalog: Catalog, definition: AppFunction): object {
  return {
    id: definition.id,
    ...portableFunction(catalog, definition),
    has_credential: definition.credential !== null,
    app_slug: appSlugOf(catalog, definition),
    ...presentDates(definition),
  };
}
