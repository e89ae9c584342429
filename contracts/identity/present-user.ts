import { rolesHeldBy } from '../access/roles.js';
import type { Catalog } from '../catalog/catalog.js';
import { APPS } from '../catalog/entries.js';
import type { JsonObject } from '../json/json.js';
import type { ApiKey, SupportGrant } from './credentials.js';
import type { Tenant, User } from './users.js';

const DEFAULT_PREFERENCES = {
  date_format: 'YYYY-MM-DD',
  time_format: '24h',
  timezone: 'UTC',
  theme: 'light',
  widget_config: {},
};

export function profileOf({ id, username, email, firstName, lastName }: User): JsonObject {
  const fullName = `${firstName} ${lastName}`.trim();
  return { id, username, email, first_name: firstName, last_name: lastName, full_name: fullName };
}

export function presentUser(catalog: Catalog, user: User, lastLogin: string | null): JsonObject {
  return {
    ...profileOf(user),
    is_active: user.isActive,
    is_staff: user.isStaff,
    is_superuser: user.isSuperuser,
    is_deleted: user.isDeleted,
    date_joined: user.createdAt,
    last_login: lastLogin,
    attributes: user.attributes,
    roles: rolesHeldBy(catalog, user.id, Date.now()).map(({ role: { name, slug, app }, source }) => ({
      name,
      slug,
      type: app === null ? 'site_role' : 'app_role',
      app_slug: app === null ? null : catalog.require(APPS, app).slug,
      source,
    })),
  };
}

export function preferencesOf(user: User): JsonObject {
  return { ...DEFAULT_PREFERENCES, ...user.preferences };
}

export function presentApiKey({ id, name, expiresAt, createdAt }: ApiKey): JsonObject {
  return { id, name, expires_at: expiresAt, created_at: createdAt };
}

export function presentSupportGrant({ id, username, expiresAt, createdAt }: SupportGrant): JsonObject {
  return { id, username, expires_at: expiresAt, created_at: createdAt };
}

export function presentTenant({ id, name, createdAt }: Tenant): JsonObject {
  return { slug: id, name, created_at: createdAt };
}
