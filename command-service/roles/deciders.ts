import { z } from 'zod';
import {
  AppRoleCreated,
  AppRoleUpdated,
  RoleDeleted,
  RoleRevoked,
  SiteRoleCreated,
  SiteRoleUpdated,
} from '../../contracts/access/events.js';
import type { PortableRole } from '../../contracts/access/present-roles.js';
import { ROLES, descendantsOf, findRoleByName, liveRoles, membersOf, type Role } from '../../contracts/access/roles.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { App } from '../../contracts/catalog/entries.js';
import { slugify } from '../../contracts/catalog/names.js';
import { conflict, invalid } from '../../contracts/errors.js';
import type { CatalogDraft } from '../catalog-draft.js';

export const roleName = z.string().trim().min(1).max(100);
export const roleDescription = z.string().max(1000);

export const portableRoleSchema = z.object({
  name: roleName,
  description: roleDescription.optional(),
  parent_name: z.string().nullish(),
});

export interface SiteRoleDetails {
  name?: string;
  description?: string;
  role_slugs?: string[];
}

export function createAppRole(draft: CatalogDraft, app: App, name: string, description: string, parent?: Role): Role {
  const role = draft.catalog.nextId(ROLES);
  const slug = newSlug(draft.catalog, app, name);
  draft.record(AppRoleCreated.of({ app: app.id, role, name, slug, description, parent: parent?.id ?? null }));
  return draft.catalog.require(ROLES, role);
}

/** A null `parent` moves the role to the top. What is left out stays as it is. */
export function updateAppRole(
  draft: CatalogDraft,
  role: Role,
  change: { description?: string; parent?: Role | null },
): Role {
  if (change.parent && [role, ...descendantsOf(draft.catalog, role)].includes(change.parent)) {
    throw invalid([{ field: 'parent_role_slug', message: `would make '${role.slug}' its own ancestor` }]);
  }
  const { description = role.description } = change;
  const parent = change.parent === undefined ? role.parent : (change.parent?.id ?? null);
  if (role.app !== null && (description !== role.description || parent !== role.parent)) {
    draft.record(AppRoleUpdated.of({ app: role.app, role: role.id, description, parent }));
  }
  return draft.catalog.require(ROLES, role.id);
}

export function parentRole(catalog: Catalog, app: App, slug: string): Role {
  const parent = liveRoles(catalog).bySlug.get(slug);
  if (parent?.app === app.id) return parent;
  throw invalid([{ field: 'parent_role_slug', message: `app '${app.slug}' has no role '${slug}'` }]);
}

export function createSiteRole(draft: CatalogDraft, details: SiteRoleDetails & { name: string }): Role {
  const { catalog } = draft;
  const { name, description = '', role_slugs: slugs = [] } = details;
  const role = catalog.nextId(ROLES);
  const includes = appRoleIds(catalog, slugs);
  draft.record(SiteRoleCreated.of({ role, name, slug: newSlug(catalog, null, name), description, includes }));
  return draft.catalog.require(ROLES, role);
}

/** The slug stays, since policies and programs name the role by it. */
export function updateSiteRole(draft: CatalogDraft, role: Role, details: SiteRoleDetails): Role {
  const { name = role.name, description = role.description, role_slugs: slugs } = details;
  if ((findRoleByName(draft.catalog, null, name) ?? role) !== role) throw nameTaken(null, name);
  const includes = slugs ? appRoleIds(draft.catalog, slugs) : role.includes;
  draft.record(SiteRoleUpdated.of({ role: role.id, name, description, includes }));
  return draft.catalog.require(ROLES, role.id);
}

/** Gives the number of roles deleted. Children that stay move up to the role's parent. */
export function deleteRole(draft: CatalogDraft, role: Role, withDescendants: boolean): number {
  const doomed = withDescendants ? [role, ...descendantsOf(draft.catalog, role)].reverse() : [role];
  for (const { id, app, parent } of doomed) {
    for (const other of draft.catalog.all(ROLES)) {
      const { name, description } = other;
      if (other.parent === id && app !== null)
        draft.record(AppRoleUpdated.of({ app, role: other.id, description, parent }));
      if (!other.includes.includes(id)) continue;
      const includes = other.includes.filter((included) => included !== id);
      draft.record(SiteRoleUpdated.of({ role: other.id, name, description, includes }));
    }
    for (const { user } of membersOf(draft.catalog, id)) draft.record(RoleRevoked.of({ role: id, user }));
    draft.record(RoleDeleted.of({ app, role: id }));
  }
  return doomed.length;
}

/** Creates the roles that the app lacks and brings the others in line, whatever order they come in. */
export function importRoles(
  draft: CatalogDraft,
  app: App,
  roles: readonly PortableRole[],
): { created: number; updated: number } {
  const find = (name: string): Role => {
    const role = findRoleByName(draft.catalog, app.id, name);
    if (!role) throw invalid([{ field: 'parent_name', message: `app '${app.slug}' has no role '${name}'` }]);
    return role;
  };
  const fresh = roles.filter(({ name }) => !findRoleByName(draft.catalog, app.id, name));
  for (const { name, description = '' } of fresh) createAppRole(draft, app, name, description);
  // Roles that move are detached first, so that turning a hierarchy upside down passes through no cycle.
  for (const { name, description, parent_name: parent } of roles) {
    const moves = find(name).parent !== (parent ? find(parent).id : null);
    updateAppRole(draft, find(name), { description, parent: moves ? null : undefined });
  }
  for (const { name, parent_name: parent } of roles)
    if (parent) updateAppRole(draft, find(name), { parent: find(parent) });
  return { created: fresh.length, updated: roles.length - fresh.length };
}

/** A deleted app's roles give up their slugs, which others may have taken by the time that it is restored. */
export function requireDistinctRoleSlugs(catalog: Catalog): void {
  const { all, bySlug } = liveRoles(catalog);
  const clash = all.find((role) => bySlug.get(role.slug) !== role);
  if (clash) throw conflict(`Another role now has the slug '${clash.slug}'. Delete that role first.`);
}

function newSlug(catalog: Catalog, app: App | null, name: string): string {
  if (findRoleByName(catalog, app?.id ?? null, name)) throw nameTaken(app, name);
  const own = slugify(name) || `role-${catalog.nextId(ROLES)}`;
  const slug = app ? `${app.slug}-${own}` : own;
  const holder = liveRoles(catalog).bySlug.get(slug);
  if (holder) throw conflict(`The slug '${slug}' already belongs to the role '${holder.name}'`);
  return slug;
}

function nameTaken(app: App | null, name: string): Error {
  return conflict(app ? `Role '${name}' already exists in app '${app.slug}'` : `Site role '${name}' already exists`);
}

function appRoleIds(catalog: Catalog, slugs: readonly string[]): number[] {
  return [...new Set(slugs)].map((slug) => {
    const role = liveRoles(catalog).bySlug.get(slug);
    if (role && role.app !== null) return role.id;
    throw invalid([{ field: 'role_slugs', message: `'${slug}' is not an app role` }]);
  });
}
