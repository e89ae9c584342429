import { z } from 'zod';
import { compareText, foldCase } from '../../contracts/filters/text.js';

type SortKeys<Item> = Record<string, (item: Item) => string>;

/** The parameter `ordering`, such as `-created_at,name`, as a comparison of two items. */
export function ordering<Item>(
  keys: SortKeys<Item>,
  byDefault: string,
): z.ZodType<(left: Item, right: Item) => number> {
  const isKnown = (term: string): boolean => Object.hasOwn(keys, term.replace(/^-/, ''));
  return z
    .string()
    .default(byDefault)
    .transform((text) => text.split(','))
    .refine((terms) => terms.every(isKnown), `must be one of ${Object.keys(keys).join(', ')}, with - for descending`)
    .transform((terms) => (left: Item, right: Item) => {
      for (const term of terms) {
        const keyOf = keys[term.replace(/^-/, '')] ?? String;
        const order = compareText(keyOf(left), keyOf(right));
        if (order !== 0) return term.startsWith('-') ? -order : order;
      }
      return 0;
    });
}

/** Whether any of the texts contains the search term, ignoring case. Without a term, everything is found. */
export function isFound(search: string | undefined, ...texts: string[]): boolean {
  return search === undefined || texts.some((text) => foldCase(text).includes(foldCase(search)));
}
