import { badRequest } from '../../contracts/errors.js';
import { fieldNamed, valueClassOf, type TableSchema } from '../../contracts/schema/table-schema.js';
import type { Sort, TextSearch } from '../../storage/row-store.js';
import { withTieBreak } from './keyset.js';
import type { Names } from './names.js';
import type { ReadParameters } from './parameters.js';

const MOST_SORT_KEYS = 16;

export interface SortKey {
  name: string;
  descending: boolean;
}

export function sortKeys(parameters: ReadParameters): SortKey[] {
  const directions = parameters.list('_order').map((direction) => direction.toLowerCase());
  const wrong = directions.find((direction) => direction !== 'asc' && direction !== 'desc');
  if (wrong !== undefined) throw badRequest(`'_order' must be asc or desc, not '${wrong}'`);
  const signed = (key: string): SortKey => ({ name: key.replace(/^-/, ''), descending: key.startsWith('-') });
  const keys = [
    ...parameters.list('ordering').map(signed),
    ...parameters.list('_sort').map((key, index) => {
      return (directions[index] ?? directions.at(-1)) === 'desc' ? { name: key, descending: true } : signed(key);
    }),
  ];
  if (keys.length > MOST_SORT_KEYS) throw badRequest(`'ordering' may have at most ${MOST_SORT_KEYS} keys`);
  return keys;
}

/** The key that holds a row's search rank. It gives way to a field. */
export function rankKey(schema: TableSchema): string {
  return fieldNamed(schema, 'rank') ? '_rank' : 'rank';
}

/** Best match first when there is a search, unless told otherwise. The primary key breaks ties. */
export async function planOrder(names: Names, keys: readonly SortKey[], rank?: TextSearch): Promise<Sort[]> {
  const { schema } = names.view.table;
  const order: Sort[] = rank && keys.length === 0 ? [{ by: rank, descending: true }] : [];
  for (const { name, descending } of keys) {
    if (rank && name === rankKey(schema)) {
      order.push({ by: rank, descending });
      continue;
    }
    const { term, field } = await names.term(name, 'ordered by');
    if (field && field.type !== 'any' && valueClassOf(field.type) === 'json') {
      throw badRequest(
        `'${name}' cannot be ordered by: values of type ${field.type} have no order. Use a path into it`,
      );
    }
    order.push({ by: term, descending });
  }
  return withTieBreak(schema, order);
}
