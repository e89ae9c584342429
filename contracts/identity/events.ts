import { z } from 'zod';
import { put, remove, type Catalog } from '../catalog/catalog.js';
import { revise } from '../catalog/events.js';
import { defineEvent, jsonObjectSchema, personalSchema, sealedSchema } from '../events/event.js';
import { API_KEYS, ENDED_SESSIONS, SUPPORT_GRANTS } from './credentials.js';
import { ATTRIBUTE_SCHEMAS, TENANTS, USERS, blankUser, type User } from './users.js';

export const TenantCreated = defineEvent({
  type: 'TenantCreated',
  data: z.strictObject({ tenant: z.string(), name: z.string() }),
  changes: ({ tenant, name }, _catalog, { time }) => [put(TENANTS, { id: tenant, name, createdAt: time })],
});

/** In the default tenant's log: an operator asked for the tenant `site`, whose first admin is to have this id. */
export const SiteRequested = defineEvent({
  type: 'SiteRequested',
  data: z.strictObject({ site: z.string(), admin: z.string() }),
});

/** The JSON Schema that users' attributes must fit from now on. */
export const AttributeSchemaSet = defineEvent({
  type: 'AttributeSchemaSet',
  data: z.strictObject({ schema: jsonObjectSchema }),
  changes: ({ schema }) => [put(ATTRIBUTE_SCHEMAS, { id: 'user', schema })],
});

// Every key is optional, because these values read as absent once the user's key is destroyed.
const profile = z
  .strictObject({
    username: z.string(),
    email: z.string(),
    firstName: z.string(),
    lastName: z.string(),
    attributes: jsonObjectSchema,
    preferences: jsonObjectSchema,
  })
  .partial();
export type Profile = z.infer<typeof profile>;

const user = z.string();
const details = {
  user,
  values: profile,
  personal: personalSchema,
  isActive: z.boolean(),
  isStaff: z.boolean(),
  isSuperuser: z.boolean(),
};

function loggedOut(catalog: Catalog, id: string, keptSession: string | null = null): Partial<User> {
  return { epoch: catalog.require(USERS, id).epoch + 1, keptSession };
}

export const UserCreated = defineEvent({
  type: 'UserCreated',
  data: z.strictObject({ ...details, password: sealedSchema.nullable() }),
  changes: ({ user, values, isActive, isStaff, isSuperuser, password }, _catalog, { time }) => [
    put(USERS, { ...blankUser(user, time), ...values, isActive, isStaff, isSuperuser, password }),
  ],
});

/** `values` holds only what changed. */
export const UserUpdated = defineEvent({
  type: 'UserUpdated',
  data: z.strictObject(details),
  changes: ({ user, values, isActive, isStaff, isSuperuser }, catalog, moment) => {
    const sessions = isActive ? {} : loggedOut(catalog, user);
    return [revise(catalog, USERS, user, { ...values, isActive, isStaff, isSuperuser, ...sessions }, moment)];
  },
});

export const PasswordChanged = defineEvent({
  type: 'PasswordChanged',
  data: z.strictObject({ user, password: sealedSchema, keptSession: z.string().nullable() }),
  changes: ({ user, password, keptSession }, catalog, moment) => [
    revise(catalog, USERS, user, { password, ...loggedOut(catalog, user, keptSession) }, moment),
  ],
});

export const UserDeleted = defineEvent({
  type: 'UserDeleted',
  data: z.strictObject({ user }),
  changes: ({ user }, catalog, moment) => [
    revise(catalog, USERS, user, { isDeleted: true, ...loggedOut(catalog, user) }, moment),
  ],
});

export const UserRestored = defineEvent({
  type: 'UserRestored',
  data: z.strictObject({ user }),
  changes: ({ user }, catalog, moment) => [revise(catalog, USERS, user, { isDeleted: false }, moment)],
});

/** After `until` the session's tokens have all expired, and it can be forgotten. */
export const SessionEnded = defineEvent({
  type: 'SessionEnded',
  data: z.strictObject({ user, session: z.string(), until: z.string() }),
  changes: ({ user, session, until }, catalog, { time }) => {
    const recent = catalog.get(ENDED_SESSIONS, user)?.sessions.filter((ended) => ended.until > time) ?? [];
    return [put(ENDED_SESSIONS, { id: user, sessions: [...recent, { id: session, until }] })];
  },
});

export const ApiKeyCreated = defineEvent({
  type: 'ApiKeyCreated',
  data: z.strictObject({ user, keyId: z.string(), name: z.string(), expiresAt: z.string().nullable() }),
  changes: ({ user, keyId, name, expiresAt }, _catalog, { time }) => [
    put(API_KEYS, { id: keyId, user, name, expiresAt, createdAt: time }),
  ],
});

export const ApiKeyRevoked = defineEvent({
  type: 'ApiKeyRevoked',
  data: z.strictObject({ user, keyId: z.string() }),
  changes: ({ keyId }) => [remove(API_KEYS, keyId)],
});

const grant = z.int().positive();

export const SupportGranted = defineEvent({
  type: 'SupportGranted',
  data: z.strictObject({ grant, user, username: z.string(), expiresAt: z.string() }),
  changes: ({ grant, user, username, expiresAt }, _catalog, { time }) => [
    put(SUPPORT_GRANTS, { id: grant, user, username, expiresAt, createdAt: time }),
  ],
});

export const SupportRevoked = defineEvent({
  type: 'SupportRevoked',
  data: z.strictObject({ grant }),
  changes: ({ grant }) => [remove(SUPPORT_GRANTS, grant)],
});

export const SupportTokenIssued = defineEvent({
  type: 'SupportTokenIssued',
  data: z.strictObject({ grant, expiresAt: z.string() }),
});

export const IDENTITY_EVENTS = [
  TenantCreated,
  SiteRequested,
  AttributeSchemaSet,
  UserCreated,
  UserUpdated,
  PasswordChanged,
  UserDeleted,
  UserRestored,
  SessionEnded,
  ApiKeyCreated,
  ApiKeyRevoked,
  SupportGranted,
  SupportRevoked,
  SupportTokenIssued,
];
