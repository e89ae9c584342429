import { z } from 'zod';
import { rolesHeldBy } from '../../contracts/access/roles.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { invalid } from '../../contracts/errors.js';
import { foldCase } from '../../contracts/filters/text.js';
import { presentUser } from '../../contracts/identity/present-user.js';
import { ATTRIBUTE_SCHEMAS, USERS, type User } from '../../contracts/identity/users.js';
import { getOwn, isJsonObject, stringifyJson, type Json } from '../../contracts/json/json.js';
import { flag, parseWith } from '../../platform/http/input.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';

interface Listed {
  user: User;
  lastLogin: string | null;
}

export const userParameters = z.object({
  ...pageParameters,
  search: z.string().optional(),
  is_active: flag.optional(),
  is_staff: flag.optional(),
  is_superuser: flag.optional(),
  is_deleted: flag.default(false),
  roles: z.string().optional(),
  ordering: ordering<Listed>(
    {
      username: ({ user }) => foldCase(user.username),
      email: ({ user }) => foldCase(user.email),
      first_name: ({ user }) => foldCase(user.firstName),
      last_name: ({ user }) => foldCase(user.lastName),
      date_joined: ({ user }) => user.createdAt,
      last_login: ({ lastLogin }) => lastLogin ?? '',
    },
    'username',
  ),
});

/** Any other parameter is the name of an attribute. */
export function listUsers(catalog: Catalog, search: URLSearchParams, lastLogins: ReadonlyMap<string, string>): object {
  const query = parseWith(userParameters, Object.fromEntries(search), 'parameter');
  const attributes = [...search].filter(([name]) => !Object.hasOwn(userParameters.shape, name));
  const unknown = attributes.filter(([name]) => !isAttribute(catalog, name));
  if (unknown.length > 0)
    throw invalid(unknown.map(([field]) => ({ field, message: 'unknown parameter or attribute' })));

  const slugs = query.roles?.split(',');
  const listed = catalog
    .all(USERS)
    .filter(
      (user) =>
        user.isDeleted === query.is_deleted &&
        user.isActive === (query.is_active ?? user.isActive) &&
        user.isStaff === (query.is_staff ?? user.isStaff) &&
        user.isSuperuser === (query.is_superuser ?? user.isSuperuser) &&
        isFound(query.search, user.username, user.email, `${user.firstName} ${user.lastName}`) &&
        attributes.every(([name, text]) => isSpelled(getOwn(user.attributes, name), text)) &&
        (!slugs || rolesHeldBy(catalog, user.id, Date.now()).some(({ role }) => slugs.includes(role.slug))),
    )
    .map((user) => ({ user, lastLogin: lastLogins.get(user.id) ?? null }));
  return pageOf(listed.sort(query.ordering), query, ({ user, lastLogin }) => presentUser(catalog, user, lastLogin));
}

function isAttribute(catalog: Catalog, name: string): boolean {
  const declared = catalog.get(ATTRIBUTE_SCHEMAS, 'user')?.schema.properties;
  if (isJsonObject(declared) && Object.hasOwn(declared, name)) return true;
  return catalog.all(USERS).some(({ attributes }) => Object.hasOwn(attributes, name));
}

/** A list matches by any of its elements. */
function isSpelled(value: Json | undefined, text: string): boolean {
  if (Array.isArray(value)) return value.some((element) => isSpelled(element, text));
  if (typeof value === 'boolean') return String(value) === text.toLowerCase();
  return value !== undefined && (typeof value === 'string' ? value : stringifyJson(value)) === text;
}
