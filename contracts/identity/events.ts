import { z } from 'zod';
import { put } from '../catalog/catalog.js';
import { born } from '../catalog/events.js';
import { defineEvent, jsonObjectSchema, personalSchema, sealedSchema } from '../events/event.js';
import { TENANTS, USERS } from './users.js';

export const TenantCreated = defineEvent({
  type: 'TenantCreated',
  data: z.strictObject({ tenant: z.string(), name: z.string() }),
  changes: ({ tenant, name }, _catalog, { time }) => [put(TENANTS, { id: tenant, name, createdAt: time })],
});

// Every key is optional, because these values read as absent once the user's key is destroyed.
const profile = z
  .strictObject({
    username: z.string(),
    email: z.string(),
    firstName: z.string(),
    lastName: z.string(),
    attributes: jsonObjectSchema,
  })
  .partial();

export const UserCreated = defineEvent({
  type: 'UserCreated',
  data: z.strictObject({
    user: z.string(),
    values: profile,
    personal: personalSchema,
    isActive: z.boolean(),
    isStaff: z.boolean(),
    isSuperuser: z.boolean(),
    password: sealedSchema.nullable(),
  }),
  changes: ({ user, values, isActive, isStaff, isSuperuser, password }, _catalog, moment) => [
    put(USERS, {
      id: user,
      ...{ username: '', email: '', firstName: '', lastName: '', attributes: {} },
      ...values,
      isActive,
      isStaff,
      isSuperuser,
      password,
      ...born(moment),
    }),
  ],
});

export const IDENTITY_EVENTS = [TenantCreated, UserCreated];
