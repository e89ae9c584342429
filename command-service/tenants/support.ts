import { z } from 'zod';
import { endOf } from '../../contracts/access/roles.js';
import { badRequest, forbidden, invalid, notFound } from '../../contracts/errors.js';
import { SUPPORT_GRANTS, supportActor } from '../../contracts/identity/credentials.js';
import { SupportGranted, SupportRevoked, SupportTokenIssued } from '../../contracts/identity/events.js';
import { presentSupportGrant } from '../../contracts/identity/present-user.js';
import { principalFor } from '../../contracts/identity/principal.js';
import { DEFAULT_TENANT, canLogIn, findUser } from '../../contracts/identity/users.js';
import { credentialOf } from '../../platform/http/authenticate.js';
import { success, successAndBare } from '../../platform/http/route.js';
import { LIFETIME_MS } from '../../platform/tokens.js';
import { catalogCommand } from '../catalog-draft.js';
import type { Command } from '../command.js';
import { instant, requireFuture } from '../expiry.js';
import { commandRoute } from '../route.js';

/** Under the user's longest grant. */
function takeUpGrant(userId: string): Command<{ grant: number; expiresAt: string }> {
  return {
    decide({ catalog, time }) {
      const now = Date.parse(time);
      const [longest] = catalog
        .all(SUPPORT_GRANTS)
        .filter((grant) => grant.user === userId && endOf(grant) > now)
        .sort((left, right) => endOf(right) - endOf(left));
      if (!longest) throw forbidden('This site has not granted you support access, or the grant has expired');
      const expiresAt = new Date(Math.min(endOf(longest), now + LIFETIME_MS.access)).toISOString();
      const outcome = { grant: longest.id, expiresAt };
      return { events: [SupportTokenIssued.of(outcome)], outcome };
    },
    respond: () => ({}),
  };
}

export const SUPPORT_ROUTES = [
  commandRoute({
    method: 'POST',
    path: '/api/support-grants',
    summary: 'Let one user of the default tenant read this tenant for a while',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.strictObject({ username: z.string(), expires_at: instant }),
    async handle({ tenant, body: { username, expires_at: expiresAt } }, { execute, services }) {
      if (tenant === DEFAULT_TENANT)
        throw badRequest('Support is granted to users of the default site, by other sites');
      const user = findUser(await services.catalogOf(DEFAULT_TENANT), username);
      return execute(
        catalogCommand((draft) => {
          if (!canLogIn(user)) throw invalid([{ field: 'username', message: 'is no active user of the default site' }]);
          requireFuture(expiresAt, draft.context.time);
          const grant = draft.catalog.nextId(SUPPORT_GRANTS);
          draft.record(SupportGranted.of({ grant, user: user.id, username: user.username, expiresAt }));
          const shown = presentSupportGrant(draft.catalog.require(SUPPORT_GRANTS, grant));
          return { status: 201, body: success('Support access granted successfully', shown) };
        }),
      );
    },
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/support-grants/:id',
    summary: 'Revoke a support grant, and the tokens issued under it',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const grant = draft.catalog.all(SUPPORT_GRANTS).find(({ id }) => String(id) === params.id);
          if (!grant) throw notFound(`Support grant '${params.id}'`);
          draft.record(SupportRevoked.of({ grant: grant.id }));
          return { body: success('Support access revoked successfully', null) };
        }),
      ),
  }),
  commandRoute({
    method: 'POST',
    path: '/api/support-token',
    summary: 'Exchange a credential of the default tenant for a read-only token of this one',
    // Its credential belongs to another tenant, so the route checks that itself.
    access: 'public',
    async handle({ tenant, request }, { services: { tokens, catalogOf, submit, projected } }) {
      const credential = await credentialOf(tokens, DEFAULT_TENANT, request);
      const userId = principalFor(await catalogOf(DEFAULT_TENANT), credential).id;
      await catalogOf(tenant);
      const submission = { command: takeUpGrant(userId), requestId: request.id, actor: supportActor(userId) };
      const { decision, position } = await submit(tenant, submission);
      await projected(tenant, position);
      const { grant, expiresAt } = decision.outcome;
      const access = await tokens.issue(tenant, 'access', { kind: 'support', userId, grant }, Date.parse(expiresAt));
      return {
        headers: { 'varve-position': String(position) },
        body: successAndBare('Support token issued successfully', { access, expires_at: expiresAt }),
      };
    },
  }),
];
