import { useQueries, useQuery, type UseQueryOptions, type UseQueryResult } from '@tanstack/react-query';
import { appPath, useApps } from '../api/requests.js';
import { client } from '../api/session.js';
import type { Listing, Role } from '../api/types.js';

const LARGEST_PAGE = 100;

export function rolesPath(app: string | undefined): string {
  return app === undefined ? '/api/roles/' : `${appPath(app)}/roles/`;
}

/** Unlike the other lists, that of roles is always paged. */
async function everyRole(app: string | undefined, signal: AbortSignal): Promise<Role[]> {
  const roles: Role[] = [];
  for (let page = 1; ; page++) {
    const query = { page, page_size: LARGEST_PAGE };
    const { data, total } = await client.request<Listing<Role>>('GET', rolesPath(app), { query, signal });
    roles.push(...data);
    if (page * LARGEST_PAGE >= total) return roles;
  }
}

function rolesQuery(app: string | undefined): UseQueryOptions<Role[]> {
  return { queryKey: ['roles', app], queryFn: ({ signal }) => everyRole(app, signal) };
}

export function useRoles(app: string | undefined): UseQueryResult<Role[]> {
  return useQuery(rolesQuery(app));
}

/** The roles of every app, and with `withSite` those of the site, each as its slug and a name to show. */
export function useRoleChoices(withSite: boolean): [slug: string, text: string][] {
  const owners = [...(withSite ? [{ slug: undefined, name: 'Site' }] : []), ...(useApps().data ?? [])];
  const lists = useQueries({ queries: owners.map(({ slug }) => rolesQuery(slug)) });
  return owners.flatMap(
    ({ name }, index) =>
      lists[index]?.data?.map((role): [string, string] => [role.slug, `${name}: ${role.name}`]) ?? [],
  );
}
