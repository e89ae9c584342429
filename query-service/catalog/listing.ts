import { z } from 'zod';
import type { App, Datasource, Table } from '../../contracts/catalog/entries.js';
import { flag } from '../../platform/http/input.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageParameters } from '../../platform/http/paging.js';
import { BY_DATES } from '../modules/listing.js';

type Entry = App | Datasource | Table;

export const listParameters = {
  ...pageParameters,
  search: z.string().optional(),
  ordering: ordering<Entry>({ ...BY_DATES, name: ({ name }) => name }, 'created_at'),
  include_deleted: flag.default(false),
};

type ListQuery = z.infer<z.ZodObject<typeof listParameters>>;

export function listed<One extends Entry>(entries: readonly One[], query: ListQuery): One[] {
  return entries
    .filter(({ deleted, name }) => (query.include_deleted || !deleted) && isFound(query.search, name))
    .sort(query.ordering);
}
