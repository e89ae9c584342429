import { z } from 'zod';
import { presentUser } from '../../contracts/identity/present-user.js';
import { principalFor } from '../../contracts/identity/principal.js';
import { success } from '../../platform/http/route.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { PAGE_ROUTES } from './pages.js';
import { endSession, logIn, sessionOf } from './sessions.js';

const name = z.string().max(254);
const password = z.string().max(1024);

function tokenPaths(suffix: string): string[] {
  return [`/api/cloud/auth/jwt/token${suffix}`, `/api/auth/jwt/token${suffix}`];
}

export const LOGIN_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: tokenPaths(''),
    summary: 'Log in with a username or an email address',
    docs: { answers: { 200: 'Tokens' } },
    access: 'public',
    body: z.object({ username: name, password }),
    async handle({ request, body }, { services }) {
      const { token } = await logIn(services, request, body.username, body.password);
      return { body: { access: await token('access'), refresh: await token('refresh') } };
    },
  }),
  commandRoute({
    method: 'POST',
    path: tokenPaths('/refresh'),
    summary: 'Exchange a refresh token for an access token',
    docs: { answers: { 200: 'Tokens' } },
    access: 'public',
    body: z.object({ refresh: z.string() }),
    async handle({ tenant, body }, { services: { catalogOf, tokens } }) {
      const session = sessionOf(await tokens.verify(tenant, ['refresh'], body.refresh));
      principalFor(await catalogOf(tenant), session);
      return { body: { access: await tokens.issue(tenant, 'access', session) } };
    },
  }),
  commandRoute({
    method: 'POST',
    path: tokenPaths('/verify'),
    summary: 'Find out whether a token is still good',
    access: 'public',
    body: z.object({ token: z.string() }),
    async handle({ tenant, body }, { services: { catalogOf, tokens } }) {
      const credential = await tokens.verify(tenant, ['access', 'refresh', 'session'], body.token);
      principalFor(await catalogOf(tenant), credential);
      return { body: success('The token is valid', null) };
    },
  }),
  commandRoute({
    method: 'POST',
    path: tokenPaths('/blacklist'),
    summary: 'Revoke a refresh token, and every other token of the same login',
    docs: { commits: true },
    access: 'public',
    body: z.object({ refresh: z.string() }),
    async handle(call, { execute, services }) {
      const session = sessionOf(await services.tokens.verify(call.tenant, ['refresh'], call.body.refresh));
      // The token in the body is the credential, and its user is the actor.
      call.credential = session;
      return execute(endSession(session));
    },
  }),
  commandRoute({
    method: 'POST',
    path: '/_allauth/app/v1/auth/login',
    summary: 'Log in with an email address, for a session token as well',
    docs: { answers: { 200: 'Session' } },
    access: 'public',
    body: z
      .object({ email: name.optional(), username: name.optional(), password })
      .refine(({ email, username }) => email ?? username, { path: ['email'], error: 'is required' }),
    async handle({ request, body }, { services }) {
      const { catalog, user, time, token } = await logIn(
        services,
        request,
        body.email ?? body.username ?? '',
        body.password,
      );
      const meta = {
        is_authenticated: true,
        access_token: await token('access'),
        refresh_token: await token('refresh'),
        session_token: await token('session'),
      };
      return { body: { status: 200, data: { user: presentUser(catalog, user, time) }, meta } };
    },
  }),
  commandRoute({
    method: 'DELETE',
    path: '/_allauth/app/v1/auth/session',
    summary: 'Log out',
    docs: { answers: { 200: 'Success' } },
    access: 'user',
    handle: ({ credential }, { execute }) => execute(endSession(sessionOf(credential))),
  }),
  ...PAGE_ROUTES,
];
