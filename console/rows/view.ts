// What the grid shows is kept in the address, so that it survives a reload and can be sent to someone.
import { useMemo } from 'react';
import { navigate, useSearch } from 'wouter/use-browser-location';
import type { AnyTables, JsonInput, Operator, Query } from '../../client/index.js';
import { rowsOf } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { splitList } from '../ui/words.js';
import { columnsOf, fromText } from './values.js';

export type Filter = readonly [field: string, operator: Operator, text: string];

export interface View {
  filters: readonly Filter[];
  search: string;
  sort: readonly [field: string, direction: 'asc' | 'desc'] | undefined;
  withDeleted: boolean;
  /** A position in the log. Undefined for now. */
  at: number | undefined;
}

function readView(search: string): View {
  const given = new URLSearchParams(search);
  const sort = given.get('sort');
  return {
    filters: given.getAll('field').map((field, place) => {
      return [field, (given.getAll('is')[place] ?? 'eq') as Operator, given.getAll('value')[place] ?? ''];
    }),
    search: given.get('search') ?? '',
    sort: sort === null ? undefined : [sort, given.has('desc') ? 'desc' : 'asc'],
    withDeleted: given.has('deleted'),
    at: Number(given.get('at')) || undefined,
  };
}

function changeView(change: Partial<View>): void {
  const { filters, search, sort, withDeleted, at } = { ...readView(location.search), ...change };
  const written = new URLSearchParams(filters.flatMap(([field, is, value]) => Object.entries({ field, is, value })));
  if (search) written.set('search', search);
  if (sort) written.set('sort', sort[0]);
  if (sort?.[1] === 'desc') written.set('desc', '1');
  if (withDeleted) written.set('deleted', '1');
  if (at !== undefined) written.set('at', String(at));
  navigate(location.pathname + (written.size > 0 ? `?${written.toString()}` : ''), { replace: true });
}

export function useView(): [View, typeof changeView] {
  const search = useSearch();
  return [useMemo(() => readView(search), [search]), changeView];
}

export function conditionsOf(
  { json_schema }: Table,
  { filters }: View,
): { field: string; operator: Operator; value: JsonInput }[] {
  return filters.map(([field, operator, text]) => {
    const column = columnsOf(json_schema).find(({ name }) => name === field) ?? { name: field, type: 'any' };
    if (operator.endsWith('null')) return { field, operator, value: true };
    if (operator === 'in') return { field, operator, value: splitList(text).map((item) => fromText(column, item)) };
    return { field, operator, value: /contains|with|element/.test(operator) ? text : (fromText(column, text) ?? '') };
  });
}

/** In no order, since a count needs none. */
export function matching(table: Table, view: View): Query<AnyTables, string> {
  let query: Query<AnyTables, string> = rowsOf(table);
  for (const condition of conditionsOf(table, view)) query = query.where(() => condition);
  if (view.search) query = query.search(view.search);
  if (view.at !== undefined) query = query.asOf(view.at);
  return view.withDeleted ? query.includeDeleted() : query;
}
