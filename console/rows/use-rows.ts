import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useState } from 'react';
import type { JsonObject, Page } from '../../client/index.js';
import { cache } from '../api/cache.js';
import { rowsOf } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { identityOf, keyNames, valueIn } from './values.js';
import { matching, type View } from './view.js';

export const PAGE_SIZE = 100;

export interface RowsPage extends Page<JsonObject> {
  /** On a page of the past: those of its rows that exist today, as they are today. */
  today?: ReadonlyMap<string, JsonObject>;
}

interface Paging {
  /** The view that this is the paging of. */
  of: string;
  number: number;
  cursors: Readonly<Record<number, string | undefined>>;
}

interface PagedRows {
  page: UseQueryResult<RowsPage>;
  total: number | undefined;
  number: number;
  turnTo: (number: number) => void;
  /** Shows a saved row at once, ahead of the page's next reading. */
  replace: (row: JsonObject) => void;
}

/** The count is a request of its own, so that rows never wait for it. Turning one page at a time goes by cursor. */
export function useRows(table: Table, view: View): PagedRows {
  const first: Paging = { of: JSON.stringify({ ...view, at: undefined }), number: 1, cursors: {} };
  const [chosen, setPaging] = useState(first);
  const { number, cursors } = chosen.of === first.of ? chosen : first;
  const cursor = view.at === undefined ? cursors[number] : undefined;
  const queryKey = ['rows', table.id, view, number, cursor];

  const page = useQuery({
    queryKey,
    placeholderData: keepPreviousData,
    async queryFn({ signal }): Promise<RowsPage> {
      const all = matching(table, view).pageSize(PAGE_SIZE).withoutTotal();
      const sorted = view.sort ? all.sort(...view.sort) : all;
      const found = await (cursor ? sorted.after(cursor) : sorted.page(number)).execute({ signal });
      return view.at === undefined ? found : { ...found, today: await asTheyAreToday(table, found.data, signal) };
    },
  });
  const count = useQuery({
    queryKey: ['count', table.id, { ...view, sort: undefined }],
    queryFn: ({ signal }) => matching(table, view).count({ signal }),
    enabled: !page.isPlaceholderData && page.isSuccess,
  });

  return {
    page,
    total: count.data,
    number,
    turnTo(wanted) {
      const next = page.isPlaceholderData || view.at !== undefined ? undefined : page.data?.pagination.next_cursor;
      setPaging({ ...first, number: wanted, cursors: { ...cursors, [number + 1]: next ?? undefined } });
    },
    replace(row) {
      const isIt = (other: JsonObject): boolean =>
        identityOf(table.json_schema, other) === identityOf(table.json_schema, row);
      cache.setQueryData<RowsPage>(
        queryKey,
        (old) => old && { ...old, data: old.data.map((one) => (isIt(one) ? row : one)) },
      );
    },
  };
}

async function asTheyAreToday(table: Table, rows: JsonObject[], signal: AbortSignal): Promise<Map<string, JsonObject>> {
  if (rows.length === 0) return new Map();
  const query = keyNames(table.json_schema).reduce(
    (narrowed, name) =>
      narrowed.filter(
        name,
        'in',
        rows.map((row) => valueIn(row, name)),
      ),
    rowsOf(table),
  );
  const { data } = await query.withoutTotal().execute({ signal });
  return new Map(data.map((row) => [identityOf(table.json_schema, row), row]));
}
