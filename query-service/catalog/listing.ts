import { z } from 'zod';
import type { App, Datasource, Table } from '../../contracts/catalog/entries.js';
import { compareText } from '../../contracts/filters/text.js';
import { flag } from '../../platform/http/input.js';
import { pageParameters } from '../../platform/http/paging.js';

const SORT_KEYS = { name: 'name', created_at: 'createdAt', updated_at: 'updatedAt' } as const;

export const listParameters = {
  ...pageParameters,
  search: z.string().optional(),
  ordering: z.enum(['name', '-name', 'created_at', '-created_at', 'updated_at', '-updated_at']).optional(),
  include_deleted: flag.default(false),
};

type ListQuery = z.infer<z.ZodObject<typeof listParameters>>;

/** In order of creation, unless the query says otherwise. */
export function listed<Entry extends App | Datasource | Table>(entries: readonly Entry[], query: ListQuery): Entry[] {
  const search = query.search?.toLowerCase() ?? '';
  const shown = entries.filter(
    ({ deleted, name }) => (query.include_deleted || !deleted) && name.toLowerCase().includes(search),
  );
  if (!query.ordering) return shown;
  const direction = query.ordering.startsWith('-') ? -1 : 1;
  const key = SORT_KEYS[query.ordering.replace('-', '') as keyof typeof SORT_KEYS];
  return shown.sort((left, right) => direction * compareText(left[key], right[key]));
}
