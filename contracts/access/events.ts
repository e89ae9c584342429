import { z } from 'zod';
import { put, remove, type Catalog, type CatalogChange } from '../catalog/catalog.js';
import { born, revise } from '../catalog/events.js';
import { defineEvent } from '../events/event.js';
import { POLICIES, policyDefinitionSchema } from './policies.js';
import { ROLES, USER_ROLES, membershipsOf, type Membership } from './roles.js';

const id = z.int().positive();
const naming = { name: z.string(), slug: z.string(), description: z.string() };
const member = { role: id, user: z.string() };
const expiresAt = z.string().nullable();

export const AppRoleCreated = defineEvent({
  type: 'AppRoleCreated',
  data: z.strictObject({ app: id, role: id, ...naming, parent: id.nullable() }),
  changes: ({ app, role, name, slug, description, parent }, _catalog, moment) => [
    put(ROLES, { id: role, app, name, slug, description, parent, includes: [], ...born(moment) }),
  ],
});

export const AppRoleUpdated = defineEvent({
  type: 'AppRoleUpdated',
  data: z.strictObject({ app: id, role: id, description: z.string(), parent: id.nullable() }),
  changes: ({ role, description, parent }, catalog, moment) => [
    revise(catalog, ROLES, role, { description, parent }, moment),
  ],
});

export const SiteRoleCreated = defineEvent({
  type: 'SiteRoleCreated',
  data: z.strictObject({ role: id, ...naming, includes: z.array(id) }),
  changes: ({ role, name, slug, description, includes }, _catalog, moment) => [
    put(ROLES, { id: role, app: null, name, slug, description, parent: null, includes, ...born(moment) }),
  ],
});

export const SiteRoleUpdated = defineEvent({
  type: 'SiteRoleUpdated',
  data: z.strictObject({ role: id, name: z.string(), description: z.string(), includes: z.array(id) }),
  changes: ({ role, name, description, includes }, catalog, moment) => [
    revise(catalog, ROLES, role, { name, description, includes }, moment),
  ],
});

/** Earlier events of its commit have moved its children, and taken it from its members and from site roles. */
export const RoleDeleted = defineEvent({
  type: 'RoleDeleted',
  data: z.strictObject({ app: id.nullable(), role: id }),
  changes: ({ role }) => [remove(ROLES, role)],
});

function withMemberships(user: string, memberships: Membership[]): CatalogChange[] {
  return [memberships.length > 0 ? put(USER_ROLES, { id: user, memberships }) : remove(USER_ROLES, user)];
}

function otherMemberships(catalog: Catalog, user: string, role: number): Membership[] {
  return membershipsOf(catalog, user).filter((membership) => membership.role !== role);
}

/** It replaces an expired membership of the same role. */
export const RoleAssigned = defineEvent({
  type: 'RoleAssigned',
  data: z.strictObject({ ...member, expiresAt, assignedBy: z.string() }),
  changes: ({ role, user, expiresAt, assignedBy }, catalog, { time }) =>
    withMemberships(user, [...otherMemberships(catalog, user, role), { role, expiresAt, assignedBy, createdAt: time }]),
});

export const MembershipExpiryChanged = defineEvent({
  type: 'MembershipExpiryChanged',
  data: z.strictObject({ ...member, expiresAt }),
  changes: ({ role, user, expiresAt }, catalog) =>
    withMemberships(
      user,
      membershipsOf(catalog, user).map((held) => (held.role === role ? { ...held, expiresAt } : held)),
    ),
});

export const RoleRevoked = defineEvent({
  type: 'RoleRevoked',
  data: z.strictObject(member),
  changes: ({ role, user }, catalog) => withMemberships(user, otherMemberships(catalog, user, role)),
});

const aliases = z.array(z.strictObject({ table: id, name: z.string(), field: z.string() }));

/** Creates the policy, or replaces it whole. */
export const PolicySaved = defineEvent({
  type: 'PolicySaved',
  data: z.strictObject({
    app: id,
    policy: id,
    definition: policyDefinitionSchema,
    tables: z.array(z.strictObject({ name: z.string(), table: id })),
    aliases,
  }),
  changes: ({ app, policy, definition, tables, aliases }, catalog, { time }) => {
    const createdAt = catalog.get(POLICIES, policy)?.createdAt ?? time;
    return [put(POLICIES, { id: policy, app, definition, tables, aliases, createdAt, updatedAt: time })];
  },
});

/** Precedes the rename of fields that the policy uses. */
export const PolicyAliasesAdded = defineEvent({
  type: 'PolicyAliasesAdded',
  data: z.strictObject({ app: id, policy: id, aliases }),
  changes: ({ policy, aliases }, catalog, moment) => [
    revise(catalog, POLICIES, policy, { aliases: [...catalog.require(POLICIES, policy).aliases, ...aliases] }, moment),
  ],
});

export const PolicyDeleted = defineEvent({
  type: 'PolicyDeleted',
  data: z.strictObject({ app: id, policy: id }),
  changes: ({ policy }) => [remove(POLICIES, policy)],
});

export const ACCESS_EVENTS = [
  AppRoleCreated,
  AppRoleUpdated,
  SiteRoleCreated,
  SiteRoleUpdated,
  RoleDeleted,
  RoleAssigned,
  MembershipExpiryChanged,
  RoleRevoked,
  PolicySaved,
  PolicyAliasesAdded,
  PolicyDeleted,
];
