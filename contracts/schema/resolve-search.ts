import { z } from 'zod';
import type { JsonObject } from '../json/json.js';
import type { Resolution } from './resolution.js';
import type { Search } from './table-schema.js';

const WEIGHTS = ['A', 'B', 'C', 'D'] as const;
const MOST_SEARCH_FIELDS = 10;

/** The text search configurations that every supported PostgreSQL has. */
const LANGUAGES =
  `simple arabic armenian basque catalan danish dutch english finnish french german greek hindi hungarian
  indonesian irish italian lithuanian nepali norwegian portuguese romanian russian serbian spanish swedish tamil turkish
  yiddish`.split(/\s+/);

const entryShape = z.union([z.string(), z.looseObject({ field: z.string(), weight: z.enum(WEIGHTS).optional() })], {
  error: "must be a field's name, or {field, weight} with a weight from A to D",
});

export function weightAt(position: number): (typeof WEIGHTS)[number] {
  return WEIGHTS[position] ?? 'D';
}

export function resolveSearch(descriptor: JsonObject, resolution: Resolution): Search | undefined {
  const given = descriptor.search_fields ?? descriptor['x-search-fields'] ?? [];
  const entries = (resolution.parse(z.array(entryShape).max(MOST_SEARCH_FIELDS), given, 'search_fields') ?? []).map(
    (entry) => (typeof entry === 'string' ? { field: entry, weight: undefined } : entry),
  );
  const named = descriptor.search_language ?? descriptor.search_config ?? 'english';
  const language = resolution.parse(z.enum(LANGUAGES), named, 'search_language');
  const fields =
    resolution.fieldsNamed(
      entries.map((entry) => entry.field),
      'search_fields',
    ) ?? [];
  for (const field of fields) {
    if (field.type !== 'string') resolution.fault('search_fields: only a string field can be searched', field.name);
  }
  if (!language || fields.length === 0) return undefined;
  return {
    language,
    fields: fields.map((field, index) => ({ field: field.id, weight: entries[index]?.weight ?? weightAt(index) })),
  };
}
