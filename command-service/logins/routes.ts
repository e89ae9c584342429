import { z } from 'zod';
import { unauthorized } from '../../contracts/errors.js';
import { principalFor } from '../../contracts/identity/principal.js';
import { loginName, USERS } from '../../contracts/identity/users.js';
import { verifyPassword } from '../../platform/passwords.js';
import { commandRoute, type CommandRoute } from '../route.js';

export const LOGIN_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: ['/api/cloud/auth/jwt/token', '/api/auth/jwt/token'],
    summary: 'Log in with a username or an email address',
    access: 'public',
    body: z.object({ username: z.string(), password: z.string() }),
    handle: async ({ tenant, body }, { services: { catalogOf, journal, tokens } }) => {
      const user = (await catalogOf(tenant)).named(USERS, loginName(body.username));
      const [hash] = user?.password ? await journal.sealer.open(tenant, [user.password]) : [];
      if (!(await verifyPassword(body.password, hash)) || !user?.isActive) {
        throw unauthorized('No active account was found with these credentials');
      }
      const access = await tokens.issue(tenant, 'access', user.id);
      return { body: { access, refresh: await tokens.issue(tenant, 'refresh', user.id) } };
    },
  }),
  commandRoute({
    method: 'POST',
    path: ['/api/cloud/auth/jwt/token/refresh', '/api/auth/jwt/token/refresh'],
    summary: 'Exchange a refresh token for an access token',
    access: 'public',
    body: z.object({ refresh: z.string() }),
    handle: async ({ tenant, body }, { services: { catalogOf, tokens } }) => {
      const credential = await tokens.verify(tenant, 'refresh', body.refresh);
      const { id } = principalFor(await catalogOf(tenant), credential);
      return { body: { access: await tokens.issue(tenant, 'access', id) } };
    },
  }),
];
