import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { AnyTables, Method, QueryParameters, RequestOptions, TableQuery } from '../../client/index.js';
import { client } from './session.js';
import type { App, Listing, Table } from './types.js';

export function appPath(app: string): string {
  return `/api/apps/${encodeURIComponent(app)}`;
}

export function tablePath({ app_slug, name }: Pick<Table, 'app_slug' | 'name'>): string {
  return `${appPath(app_slug)}/datatables/${encodeURIComponent(name)}`;
}

export function userPath(username: string): string {
  return `/api/users/${encodeURIComponent(username)}`;
}

export function rowsOf(table: Table): TableQuery<AnyTables, string> {
  return client.app(table.app_slug).from(table.name);
}

/** Gives the answer's `data`. */
export async function send<Data>(method: Method, path: string, options?: RequestOptions): Promise<Data> {
  return (await client.request<{ data: Data }>(method, path, options)).data;
}

export function useData<Data>(path: string, query?: QueryParameters): UseQueryResult<Data> {
  return useQuery({ queryKey: [path, query], queryFn: ({ signal }) => send<Data>('GET', path, { query, signal }) });
}

/** The last page stays on the screen until the next has come. */
export function useListing<Item>(path: string, query: QueryParameters): UseQueryResult<Listing<Item>> {
  return useQuery({
    queryKey: ['listing', path, query],
    queryFn: ({ signal }) => client.request<Listing<Item>>('GET', path, { query, signal }),
    placeholderData: keepPreviousData,
  });
}

export function useApps(): UseQueryResult<App[]> {
  return useData('/api/apps/', { ordering: 'name' });
}

export function useTables(app: string): UseQueryResult<Table[]> {
  return useData(`${appPath(app)}/datatables/`, { ordering: 'name' });
}

export function saveFile(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
