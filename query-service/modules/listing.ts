import { z } from 'zod';
import { ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters, type PageRequest } from '../../platform/http/paging.js';

interface Named {
  name: string;
  slug: string;
  createdAt: string;
  updatedAt: string;
}

export const BY_DATES = {
  created_at: ({ createdAt }: { createdAt: string }): string => createdAt,
  updated_at: ({ updatedAt }: { updatedAt: string }): string => updatedAt,
};

export const namedListParameters = {
  ...pageParameters,
  search: z.string().optional(),
  ordering: ordering<Named>({ ...BY_DATES, name: ({ name }) => name, slug: ({ slug }) => slug }, 'created_at'),
};

export const wholeNumber = z.coerce.number().int().nonnegative();

/** Older clients page with these. */
export const offsetParameters = { limit: wholeNumber.optional(), offset: wholeNumber.default(0) };

/** A page whose entries are also under `results`, with `count` beside them. */
export async function resultsOf<Item>(
  items: readonly Item[],
  query: PageRequest & { limit?: number; offset: number },
  present: (item: Item) => object | Promise<object>,
): Promise<object> {
  const { limit, offset } = query;
  const page = pageOf(items, query, (item) => item) as { data: Item[] };
  const shown =
    limit === undefined && offset === 0
      ? page.data
      : items.slice(offset, offset + (limit ?? query.page_size ?? items.length));
  const results: object[] = [];
  for (const item of shown) results.push(await present(item));
  return { ...page, data: results, results, count: items.length };
}
