// What requests may say about a user.
import { z } from 'zod';
import { invalid } from '../../contracts/errors.js';
import { jsonObjectSchema, type Sealed } from '../../contracts/events/event.js';
import { userSubject } from '../../contracts/identity/users.js';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import type { Sealer } from '../../contracts/sealer.js';
import { hashPassword } from '../../platform/passwords.js';

const MOST_BYTES = 64 * 1024;
/** Varve puts these into `P.attr` itself. */
const RESERVED_ATTRIBUTE = /^(username|email|is_staff|is_superuser|varve:.*)$/s;

const smallObject = jsonObjectSchema.refine(
  (object) => Buffer.byteLength(stringifyJson(object)) <= MOST_BYTES,
  'must be at most 64 KB',
);

export const identityShape = {
  username: z
    .string()
    .regex(/^[\p{L}\p{N}_][\p{L}\p{N}@.+_-]{0,149}$/u, 'must be up to 150 letters, digits and @ . + _ -')
    .refine((name) => name.toLowerCase() !== 'me', "cannot be 'me', which stands for the caller"),
  email: z
    .string()
    .max(254)
    .regex(/^[^\s@]+@[^\s@]+$/, 'must be an email address'),
  password: z.string().min(8, 'must have at least 8 characters').max(1024),
  confirm_password: z.string().optional(),
  first_name: z.string().max(150).optional(),
  last_name: z.string().max(150).optional(),
};

export const newUserSchema = z.strictObject({
  ...identityShape,
  // Null for a user who logs in only through an outside provider, or has only API keys.
  password: identityShape.password.nullable(),
  attributes: smallObject
    .refine(
      (attributes) => !Object.keys(attributes).some((name) => RESERVED_ATTRIBUTE.test(name)),
      'cannot be named username, email, is_staff or is_superuser, or begin with varve:',
    )
    .optional(),
  is_active: z.boolean().optional(),
  is_staff: z.boolean().optional(),
  is_superuser: z.boolean().optional(),
  role_slugs: z.array(z.string()).max(1000).optional(),
});

const ignored = z.unknown().optional();

/** It takes the keys that only answers have, so that a user can be changed and sent back. */
export const userChangeSchema = newUserSchema.partial().extend({
  password: identityShape.password.optional(),
  is_deleted: z.boolean().optional(),
  ...{ id: ignored, full_name: ignored, date_joined: ignored, last_login: ignored, roles: ignored },
});

const setting = z.string().max(100).optional();

export const preferencesSchema = z.strictObject({
  date_format: setting,
  time_format: setting,
  timezone: setting,
  theme: setting,
  widget_config: smallObject.optional(),
});

export type UserDetails = Omit<z.infer<typeof newUserSchema>, 'username' | 'email' | 'password'> & {
  username?: string;
  email?: string;
  is_deleted?: boolean;
  preferences?: JsonObject;
};

interface Passwords {
  password?: string | null;
  confirm_password?: string;
}

export function requireConfirmed({ password, confirm_password: confirmation }: Passwords): void {
  if (confirmation === undefined || confirmation === password) return;
  throw invalid([{ field: 'confirm_password', message: 'does not match password' }]);
}

export async function sealPassword(
  sealer: Sealer,
  tenant: string,
  userId: string,
  given: Passwords,
): Promise<Sealed | null> {
  requireConfirmed(given);
  if (typeof given.password !== 'string') return null;
  const [sealed = null] = await sealer.seal(tenant, [
    { subject: userSubject(userId), text: await hashPassword(given.password) },
  ]);
  return sealed;
}
