import type { Principal as CerbosPrincipal } from '@cerbos/core';
import type { Caller } from '../contracts/access/access.js';
import { policiesOf } from '../contracts/access/policies.js';
import { findRoleByName, impliedRoles, liveRoles, type Role } from '../contracts/access/roles.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import { OWN_ATTRIBUTES } from './cel/condition.js';
import { CERBOS_ROLE } from './compile.js';
import { isInexact, toCerbosValue } from './plan-values.js';
import { holdsIn } from './rules.js';

/** What a rule may call every signed-in user. */
export const EVERYONE: readonly string[] = ['user', '*'];

/** The role that a policy of the app means by the name. */
export function roleMeant(catalog: Catalog, app: number, name: string): Role | undefined {
  return findRoleByName(catalog, app, name) ?? liveRoles(catalog).bySlug.get(name.toLowerCase());
}

/** The caller as the policies of one app see them. */
export function cerbosPrincipal(caller: Caller, app: number, scope?: string): CerbosPrincipal {
  const { id, user } = caller.principal;
  const { roles, names } = rolesInApp(caller, app, scope);
  const entries = Object.entries(user.attributes);
  const exact = entries.filter(([, value]) => !isInexact(value));
  return {
    id,
    roles: [CERBOS_ROLE],
    attr: {
      ...Object.fromEntries(exact.map(([name, value]) => [name, toCerbosValue(value)])),
      username: user.username,
      email: user.email,
      is_staff: user.isStaff,
      is_superuser: user.isSuperuser,
      [OWN_ATTRIBUTES.roles]: [
        'user',
        ...roles.flatMap((role) => (role.app === app ? [role.name, role.slug] : role.slug)),
      ],
      [OWN_ATTRIBUTES.held]: [...names],
      [OWN_ATTRIBUTES.inexact]: entries.filter((entry) => !exact.includes(entry)).map(([name]) => name),
    },
  };
}

/** The caller's roles with those that role policies add, and in lower case every name that a rule could give them. */
function rolesInApp(
  { catalog, principal }: Caller,
  app: number,
  scope?: string,
): { roles: Role[]; names: Set<string> } {
  const roles = new Set<Role>();
  const names = new Set(EVERYONE);
  const hold = (role: Role): void => {
    roles.add(role);
    for (const name of [role.name, role.slug])
      if (roleMeant(catalog, app, name) === role) names.add(name.toLowerCase());
  };
  for (const { role } of principal.roles) hold(role);

  const inForce = policiesOf(catalog, app).filter((policy) => holdsIn(policy, scope));
  // A set's iterator also visits what is added meanwhile.
  for (const name of names) {
    for (const { definition } of inForce) {
      if (definition.policy_type !== 'role' || definition.name.toLowerCase() !== name) continue;
      for (const parent of definition.parent_roles ?? []) {
        names.add(parent.toLowerCase());
        const role = roleMeant(catalog, app, parent);
        for (const implied of impliedRoles(catalog, role ? [role] : [])) hold(implied.role);
      }
    }
  }
  return { roles: [...roles], names };
}
