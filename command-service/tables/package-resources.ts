// Reads the resources of a Data Package as table definitions, and orders them by their foreign keys.
import { z } from 'zod';
import { PROVIDERS } from '../../contracts/catalog/entries.js';
import { tableNameSchema } from '../../contracts/catalog/names.js';
import { badRequest } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { parseWith } from '../../platform/http/input.js';
import { inOrderOfNeeds } from '../dependency-order.js';

const resourceSchema = z.object({
  name: tableNameSchema,
  title: z.string().optional(),
  description: z.string().optional(),
  provider_type: z.enum(PROVIDERS).default('flat_table'),
  provider_config: jsonObjectSchema.optional(),
  schema: jsonObjectSchema,
});

export type Resource = z.infer<typeof resourceSchema> & { index: number };

const ALSO_ON_RESOURCE = ['hierarchy', 'graph', 'search_fields'];

export function readResource(json: Json, index: number): Resource {
  if (!isJsonObject(json) || json.name === undefined || json.name === '') throw badRequest('Resource must have a name');
  const resource = parseWith(resourceSchema, json, 'key');
  const inherited = Object.entries(json).filter(([key]) => ALSO_ON_RESOURCE.includes(key) && !(key in resource.schema));
  return { ...resource, schema: { ...resource.schema, ...Object.fromEntries(inherited) }, index };
}

export function referencedNames({ schema: { foreignKeys } }: Pick<Resource, 'schema'>): string[] {
  return (Array.isArray(foreignKeys) ? foreignKeys : []).flatMap((key) => {
    const resource = isJsonObject(key) && isJsonObject(key.reference) ? key.reference.resource : undefined;
    return typeof resource === 'string' ? [resource] : [];
  });
}

export function inDependencyOrder<Item extends Pick<Resource, 'name' | 'schema'>>(resources: readonly Item[]): Item[] {
  return inOrderOfNeeds(resources, ({ name }) => name, referencedNames);
}
