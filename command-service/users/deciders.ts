import { membershipsOf, liveRoles, type Role } from '../../contracts/access/roles.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { conflict, forbidden, invalid } from '../../contracts/errors.js';
import type { Event, Personal, Sealed } from '../../contracts/events/event.js';
import { UserCreated, UserRestored, UserUpdated, type Profile } from '../../contracts/identity/events.js';
import { USERS, canLogIn, loginName, userSubject, type User } from '../../contracts/identity/users.js';
import { sameJson } from '../../contracts/json/json.js';
import type { DecisionContext } from '../command.js';
import { assign, revoke } from '../roles/memberships.js';
import { requireFitsSchema } from './attributes.js';
import type { UserDetails } from './details.js';

type Context = Pick<DecisionContext, 'catalog' | 'principal' | 'time'>;

const PROFILE_KEYS = {
  username: 'username',
  email: 'email',
  first_name: 'firstName',
  last_name: 'lastName',
  attributes: 'attributes',
  preferences: 'preferences',
} as const;
const FLAG_KEYS = {
  is_active: 'isActive',
  is_staff: 'isStaff',
  is_superuser: 'isSuperuser',
  is_deleted: 'isDeleted',
} as const;
/** No policy can see these, so users may change their own. */
const OWN_KEYS: readonly string[] = ['first_name', 'last_name', 'preferences'];

export function createUser(context: Context, id: string, details: UserDetails, password: Sealed | null): Event[] {
  const { catalog } = context;
  requireFreeNames(catalog, id, details);
  requireFitsSchema(catalog, details.attributes ?? {});
  const { is_active: isActive = true, is_staff: isStaff = false, is_superuser: isSuperuser = false } = details;
  return [
    UserCreated.of({ ...sealedProfile(id, details), isActive, isStaff, isSuperuser, password }),
    ...assign(context, rolesWithSlugs(catalog, details.role_slugs ?? []), [{ id }]),
  ];
}

/** What is sent as it already stands is no change, so a user can send back their whole profile. */
export function updateUser(context: Context, user: User, details: UserDetails): Event[] {
  const { catalog, principal } = context;
  const changed = Object.entries({ ...PROFILE_KEYS, ...FLAG_KEYS }).flatMap(([key, own]) => {
    const given = details[key as keyof UserDetails];
    return given === undefined || sameJson(given, user[own]) ? [] : [[key, given] as const];
  });
  const change: UserDetails = Object.fromEntries(changed);
  if (principal?.standing === 'user') {
    const keys = [...Object.keys(change), ...(details.role_slugs ? ['role_slugs'] : [])];
    const barred = keys
      .filter((key) => !OWN_KEYS.includes(key))
      .map((field) => ({ field, message: 'only an admin can change it' }));
    if (barred.length > 0) throw forbidden('You may change only your name, password and preferences', barred);
  }
  if (change.is_deleted) throw invalid([{ field: 'is_deleted', message: 'cannot be set: use DELETE' }]);
  requireFreeNames(catalog, user.id, change);
  if (change.attributes) requireFitsSchema(catalog, change.attributes);
  if (change.is_active === false || change.is_superuser === false) requireAnotherAdmin(catalog, user);

  const { is_active: isActive = user.isActive, is_staff: isStaff = user.isStaff } = change;
  const { is_superuser: isSuperuser = user.isSuperuser, is_deleted: isDeleted } = change;
  const isUpdated = changed.some(([key]) => key !== 'is_deleted');
  return [
    ...(isDeleted === false ? [UserRestored.of({ user: user.id })] : []),
    ...(isUpdated ? [UserUpdated.of({ ...sealedProfile(user.id, change), isActive, isStaff, isSuperuser })] : []),
    ...(details.role_slugs ? replaceRoles(context, user, details.role_slugs) : []),
  ];
}

/** Nobody could manage a tenant that lost its last admin. */
export function requireAnotherAdmin(catalog: Catalog, user: User): void {
  const admins = catalog.all(USERS).filter((candidate) => candidate.isSuperuser && canLogIn(candidate));
  if (admins.length === 1 && admins[0] === user)
    throw conflict('This is the last active admin. Make another one first.');
}

function sealedProfile(user: string, details: UserDetails): { user: string; values: Profile; personal: Personal } {
  const given = Object.entries(PROFILE_KEYS).map(([key, own]) => [own, details[key as keyof UserDetails]] as const);
  const values = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  return { user, values, personal: { subject: userSubject(user), fields: Object.keys(values) } };
}

function requireFreeNames(catalog: Catalog, id: string, details: UserDetails): void {
  const problems = (['username', 'email'] as const).flatMap((field) => {
    const holder = catalog.named(USERS, loginName(details[field] ?? ''));
    if (!holder || holder.id === id) return [];
    return {
      field,
      message: holder.isDeleted ? 'belongs to a deleted user: restore or erase them' : 'is already in use',
    };
  });
  if (problems.length > 0) throw conflict('Such a user already exists', problems);
}

function replaceRoles(context: Context, user: User, slugs: readonly string[]): Event[] {
  const { catalog } = context;
  const wanted = rolesWithSlugs(catalog, slugs);
  const held = membershipsOf(catalog, user.id).flatMap(({ role }) => liveRoles(catalog).byId.get(role) ?? []);
  const unwanted = held.filter((role) => !wanted.includes(role));
  return [...revoke(context, unwanted, [user]), ...assign(context, wanted, [user])];
}

function rolesWithSlugs(catalog: Catalog, slugs: readonly string[]): Role[] {
  return slugs.map((slug) => {
    const role = liveRoles(catalog).bySlug.get(slug);
    if (!role) throw invalid([{ field: 'role_slugs', message: `there is no role '${slug}'` }]);
    return role;
  });
}
