import { z } from 'zod';
import { endOf } from '../../contracts/access/roles.js';
import { SUPPORT_GRANTS } from '../../contracts/identity/credentials.js';
import { TenantCreated } from '../../contracts/identity/events.js';
import { presentSupportGrant, presentTenant } from '../../contracts/identity/present-user.js';
import { requireOperatorsTenant } from '../../contracts/identity/users.js';
import { flag } from '../../platform/http/input.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { queryRoute, type QueryRoute } from '../query.js';

export const TENANT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/sites',
    summary: 'List the tenants. For admins of the default tenant',
    access: 'admin',
    query: z.strictObject(pageParameters),
    async answer({ tenant, query }, { journal }) {
      requireOperatorsTenant(tenant);
      const sites: object[] = [];
      for (const id of [...(await journal.log.heads()).keys()].sort()) {
        const { events, time } = await journal.commitAt(id, 1);
        const name = events.find((event) => TenantCreated.is(event))?.name ?? id;
        sites.push(presentTenant({ id, name, createdAt: time }));
      }
      return { body: pageOf(sites, query, (site) => site) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/support-grants',
    summary: 'List the support grants',
    access: 'admin',
    query: z.strictObject({ ...pageParameters, include_expired: flag.default(false) }),
    answer({ query }, { catalog }) {
      const grants = catalog.all(SUPPORT_GRANTS).filter((grant) => query.include_expired || endOf(grant) > Date.now());
      return { body: pageOf(grants, query, presentSupportGrant) };
    },
  }),
];
