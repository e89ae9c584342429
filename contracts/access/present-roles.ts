import type { Catalog } from '../catalog/catalog.js';
import { APPS, type App } from '../catalog/entries.js';
import { notFound } from '../errors.js';
import { ROLES, ancestorsOf, bundledRoles, liveRoles, type Role } from './roles.js';

/** A role as an app package holds it. */
export interface PortableRole {
  name: string;
  description?: string;
  parent_name?: string | null;
}

/** Of either sort. */
export function roleAt(catalog: Catalog, slug: string): Role {
  const role = liveRoles(catalog).bySlug.get(slug);
  if (!role) throw notFound(`Role '${slug}'`);
  return role;
}

/** With a null `app`, a site role. */
export function roleIn(catalog: Catalog, app: App | null, slug: string): Role {
  const role = liveRoles(catalog).bySlug.get(slug);
  if (role?.app !== (app?.id ?? null)) throw notFound(`${app ? 'App' : 'Site'} role '${slug}'`);
  return role;
}

export function rolesIn(catalog: Catalog, app: App | null): Role[] {
  return liveRoles(catalog).all.filter((role) => role.app === (app?.id ?? null));
}

export function presentRole(catalog: Catalog, role: Role): object {
  const { id, name, slug, description, parent, createdAt, updatedAt } = role;
  const common = { id, name, slug, description, created_at: createdAt, updated_at: updatedAt };
  if (role.app === null) {
    return { ...common, app_roles: bundledRoles(catalog, role).map((bundled) => presentRole(catalog, bundled)) };
  }
  const app = catalog.require(APPS, role.app);
  return {
    ...common,
    is_parent: (liveRoles(catalog).children.get(id)?.length ?? 0) > 0,
    app_id: app.id,
    app_name: app.name,
    app_slug: app.slug,
    parent_id: parent,
    parent_role_slug: parent === null ? null : catalog.require(ROLES, parent).slug,
  };
}

/** Parents come before their children. */
export function exportRoles(catalog: Catalog, app: App): PortableRole[] {
  return rolesIn(catalog, app)
    .map((role) => ({ role, above: ancestorsOf(catalog, role) }))
    .sort((left, right) => left.above.length - right.above.length)
    .map(({ role: { name, description }, above }) => ({ name, description, parent_name: above[0]?.name ?? null }));
}
