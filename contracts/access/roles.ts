import type { Catalog, Kind } from '../catalog/catalog.js';
import { APPS, nameInApp, type App } from '../catalog/entries.js';

/** An app role, or with a null `app` a site role. Both sorts share one space of ids and one of slugs. */
export interface Role {
  id: number;
  app: number | null;
  name: string;
  slug: string;
  description: string;
  /** For an app role: the role above it, whose holders hold this one too. */
  parent: number | null;
  /** For a site role: the app roles that it bundles. */
  includes: number[];
  createdAt: string;
  updatedAt: string;
}

export interface Membership {
  role: number;
  expiresAt: string | null;
  assignedBy: string;
  createdAt: string;
}

/** All of one user's memberships, expired ones too. Its id is the user's. */
export interface UserRoles {
  id: string;
  memberships: Membership[];
}

export interface HeldRole {
  role: Role;
  source: 'direct' | 'site_role' | 'inherited';
}

export const ROLES: Kind<Role> = { name: 'role', names: (role) => [roleName(role.app, role.name)] };
export const USER_ROLES: Kind<UserRoles> = { name: 'user-roles', names: () => [] };

function roleName(app: number | null, name: string): string {
  return nameInApp(app ?? 0, name.toLowerCase());
}

export function findRoleByName(catalog: Catalog, app: number | null, name: string): Role | undefined {
  return catalog.named(ROLES, roleName(app, name));
}

/** The roles that count: those of a deleted app are dormant until it is restored. */
export interface LiveRoles {
  all: readonly Role[];
  byId: ReadonlyMap<number, Role>;
  bySlug: ReadonlyMap<string, Role>;
  children: ReadonlyMap<number, readonly Role[]>;
}

const indexes = new WeakMap<readonly Role[], { apps: readonly App[]; live: LiveRoles }>();

/** The same object comes back until a role or an app changes. */
export function liveRoles(catalog: Catalog): LiveRoles {
  const roles = catalog.all(ROLES);
  const apps = catalog.all(APPS);
  const known = indexes.get(roles);
  if (known && (known.apps === apps || roles.length === 0)) return known.live;

  const all = roles.filter(({ app }) => app === null || !catalog.require(APPS, app).deleted);
  const children = new Map(all.map((role) => [role.id, [] as Role[]]));
  for (const role of all) if (role.parent !== null) children.get(role.parent)?.push(role);
  const live = {
    all,
    byId: new Map(all.map((role) => [role.id, role])),
    bySlug: new Map(all.map((role) => [role.slug, role])),
    children,
  };
  indexes.set(roles, { apps, live });
  return live;
}

/** Nearest first. */
export function descendantsOf(catalog: Catalog, role: Role): Role[] {
  const { children } = liveRoles(catalog);
  const found = [role];
  for (const { id } of found) found.push(...(children.get(id) ?? []));
  return found.slice(1);
}

/** Nearest first. */
export function ancestorsOf(catalog: Catalog, role: Role): Role[] {
  const found = [role];
  for (const { parent } of found) if (parent !== null) found.push(catalog.require(ROLES, parent));
  return found.slice(1);
}

export function bundledRoles(catalog: Catalog, siteRole: Role): Role[] {
  return siteRole.includes.flatMap((id) => liveRoles(catalog).byId.get(id) ?? []);
}

const NO_MEMBERSHIPS: readonly Membership[] = [];

export function membershipsOf(catalog: Catalog, user: string): readonly Membership[] {
  return catalog.get(USER_ROLES, user)?.memberships ?? NO_MEMBERSHIPS;
}

export function findMembership(catalog: Catalog, user: string, role: number): Membership | undefined {
  return membershipsOf(catalog, user).find((membership) => membership.role === role);
}

export function membersOf(catalog: Catalog, role: number): { user: string; membership: Membership }[] {
  return catalog.all(USER_ROLES).flatMap(({ id: user, memberships }) => {
    const membership = memberships.find((candidate) => candidate.role === role);
    return membership ? [{ user, membership }] : [];
  });
}

/** In milliseconds since 1970. */
export function endOf({ expiresAt }: { expiresAt: string | null }): number {
  return expiresAt === null ? Infinity : Date.parse(expiresAt);
}

/** The roles given, then what their site roles bundle, then every descendant. A role keeps its first source. */
export function impliedRoles(catalog: Catalog, given: readonly Role[]): HeldRole[] {
  const held = new Map<Role, HeldRole>();
  const hold = (roles: readonly Role[], source: HeldRole['source']): void => {
    for (const role of roles) if (!held.has(role)) held.set(role, { role, source });
  };
  hold(given, 'direct');
  for (const role of given) hold(bundledRoles(catalog, role), 'site_role');
  for (const role of held.keys()) hold(liveRoles(catalog).children.get(role.id) ?? [], 'inherited');
  return [...held.values()];
}

export function rolesHeldBy(catalog: Catalog, user: string, now: number): HeldRole[] {
  const current = membershipsOf(catalog, user).filter((membership) => endOf(membership) > now);
  const given = current.flatMap(({ role }) => liveRoles(catalog).byId.get(role) ?? []);
  return impliedRoles(catalog, given);
}
