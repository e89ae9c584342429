import { useQueries } from '@tanstack/react-query';
import { appPath, send, useApps } from '../api/requests.js';
import type { Role } from '../api/types.js';

export function rolesPath(app: string | undefined): string {
  return app === undefined ? '/api/roles/' : `${appPath(app)}/roles/`;
}

/** The roles of every app, and with `withSite` those of the site, each as its slug and a name to show. */
export function useRoleChoices(withSite: boolean): [slug: string, text: string][] {
  const owners = [...(withSite ? [{ slug: undefined, name: 'Site' }] : []), ...(useApps().data ?? [])];
  const lists = useQueries({
    queries: owners.map(({ slug }) => ({
      queryKey: ['roles', slug],
      queryFn: () => send<Role[]>('GET', rolesPath(slug)),
    })),
  });
  return owners.flatMap(
    ({ name }, index) =>
      lists[index]?.data?.map((role): [string, string] => [role.slug, `${name}: ${role.name}`]) ?? [],
  );
}
