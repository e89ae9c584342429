import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import { appSlugOf, definitions, entryInApp, idSchema, presentDates, slugInApp, type Defined } from './definitions.js';
import { tagIdsSchema, tagNames } from './tags.js';

export const connectionSchema = z.enum(['internal', 'external']);

const fields = z.strictObject({
  app: idSchema,
  slug: z.string(),
  name: z.string(),
  description: z.string(),
  text: z.string(),
  connection: connectionSchema,
  secretKey: z.string().nullable(),
  tags: tagIdsSchema,
});
export type SavedQuery = Defined<z.infer<typeof fields>>;

export const QUERIES = definitions({ title: 'AnalyticsQuery', fields, names: slugInApp });

export function queryAt(catalog: Catalog, address: { app: string; slug: string }): SavedQuery {
  return entryInApp(catalog, QUERIES, 'Query', address);
}

export function portableQuery(catalog: Catalog, query: SavedQuery): object {
  return {
    name: query.name,
    slug: query.slug,
    description: query.description,
    query_text: query.text,
    connection_type: query.connection,
    secret_key: query.secretKey,
    tags: tagNames(catalog, query),
  };
}

export function presentQuery(catalog: Catalog, query: SavedQuery): object {
  return {
    id: query.id,
    ...portableQuery(catalog, query),
    app_slug: appSlugOf(catalog, query),
    ...presentDates(query),
  };
}
