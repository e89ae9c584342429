import { z } from 'zod';
import { nameSchema } from '../../contracts/catalog/names.js';
import { conflict } from '../../contracts/errors.js';
import { SiteRequested } from '../../contracts/identity/events.js';
import { presentTenant, profileOf } from '../../contracts/identity/present-user.js';
import { TENANTS, USERS, requireOperatorsTenant } from '../../contracts/identity/users.js';
import { successAndBare } from '../../platform/http/route.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { identityShape, requireConfirmed } from '../users/details.js';
import { foundTenant } from './found-tenant.js';
import { SUPPORT_ROUTES } from './support.js';

// A slug is a label of a host name, and part of the name of a PostgreSQL schema.
const slug = z
  .string()
  .regex(/^[a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?$/, 'must be up to 40 lower-case letters, digits and inner hyphens');

export const TENANT_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/sites',
    summary: 'Create a tenant with its first admin. For admins of the default tenant',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.strictObject({ slug, name: nameSchema, admin: z.strictObject(identityShape) }),
    async handle({ tenant, request, body: { slug: site, name, admin } }, { execute, caller, services }) {
      requireOperatorsTenant(tenant);
      requireConfirmed(admin);
      const taken = conflict(`Site '${site}' already exists`);
      const exists = (await services.journal.log.head(site)) > 0;
      const actor = `operator:${(await caller()).principal.id}`;

      // The operator's log goes first. It settles the admin's id, by which a repeat knows the tenant for its own.
      let adminId = '';
      const { headers } = await execute<string>({
        decide({ newUuid }) {
          if (exists) throw taken;
          const id = newUuid();
          return { events: [SiteRequested.of({ site, admin: id })], outcome: id };
        },
        respond({ outcome }) {
          adminId = outcome;
          return {};
        },
      });
      const { catalog, position } = await foundTenant(services, {
        tenant: site,
        name,
        adminId,
        admin,
        actor,
        requestId: request.id,
      });
      const user = catalog.get(USERS, adminId);
      if (!user) throw taken;
      const data = { ...presentTenant(catalog.require(TENANTS, site)), admin: profileOf(user) };
      const status = (await services.projected(site, position)) ? 201 : 202;
      return { status, headers, body: successAndBare('Site created successfully', data) };
    },
  }),
  ...SUPPORT_ROUTES,
];
