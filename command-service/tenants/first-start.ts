import { randomBytes, randomUUID } from 'node:crypto';
import { DEFAULT_TENANT, USERS, canLogIn } from '../../contracts/identity/users.js';
import { newSession } from '../../platform/tokens.js';
import type { CommandServices } from '../route.js';
import { foundTenant } from './found-tenant.js';

/** Creates the default tenant and its user `admin`, once. Gives the password if it had to be made up. */
export async function createFirstAdmin(services: CommandServices): Promise<string | undefined> {
  const { settings, journal } = services;
  if ((await journal.log.head(DEFAULT_TENANT)) > 0) return undefined;
  const password = settings.VARVE_ADMIN_PASSWORD ?? randomBytes(18).toString('base64url');
  const { decision } = await foundTenant(services, {
    tenant: DEFAULT_TENANT,
    name: 'Default',
    adminId: randomUUID(),
    admin: { username: 'admin', email: settings.VARVE_ADMIN_EMAIL, password },
    requestId: randomUUID(),
  });
  return decision.events.length > 0 && settings.VARVE_ADMIN_PASSWORD === undefined ? password : undefined;
}

/** For the command line on the server's own machine. It acts as the longest-standing admin of the default tenant. */
export async function operatorToken({ catalogOf, tokens }: CommandServices): Promise<string> {
  const [admin] = (await catalogOf(DEFAULT_TENANT))
    .all(USERS)
    .filter((user) => user.isSuperuser && canLogIn(user))
    .sort((left, right) => left.createdAt.localeCompare(right.createdAt));
  if (!admin) throw new Error('The default tenant has no active admin');
  return tokens.issue(DEFAULT_TENANT, 'access', newSession(admin));
}
