// The parts of the API's answers that the console reads.
import type { Json, JsonObject } from '../../client/index.js';

export interface Listing<Item> {
  data: Item[];
  total: number;
}

export interface App {
  name: string;
  slug: string;
  description: string;
  table_count: number;
  updated_at: string;
}

export interface Field {
  name: string;
  type: string;
  default?: Json;
  constraints?: { required?: boolean; unique?: boolean; enum?: Json[] };
  'x-rename-from'?: string;
  'x-restricted'?: boolean;
}

export interface ForeignKey {
  fields: string[];
  reference: { resource: string; fields?: string[] };
}

export interface Schema {
  fields: Field[];
  primaryKey?: string[];
  uniqueKeys?: string[][];
  foreignKeys?: ForeignKey[];
  indexes?: { fields?: string[] }[];
  search_fields?: (string | { field: string })[];
  'x-subject'?: string;
  hierarchy?: boolean | { enabled?: boolean };
  graph?: { enabled?: boolean; types?: { name: string }[] };
}

export interface Table {
  id: number;
  name: string;
  app_slug: string;
  description: string;
  provider_type: string;
  is_materialized: boolean;
  field_count: number;
  json_schema: Schema;
  schema_hash: string;
}

export interface Step extends JsonObject {
  operation: string;
}

export interface Commit {
  position: number;
  time: string;
  actor: string;
  actor_username: string | null;
  hash: string;
  event_count: number;
  events: (JsonObject & { type: string; app?: string; table?: string; changed?: string[] })[];
}

export interface Role {
  name: string;
  slug: string;
  description: string;
  parent_role_slug?: string | null;
  app_roles?: Role[];
}
