import { z } from 'zod';
import { conflict, notFound } from '../../contracts/errors.js';
import { API_KEYS, type ApiKey } from '../../contracts/identity/credentials.js';
import { ApiKeyCreated, ApiKeyRevoked } from '../../contracts/identity/events.js';
import { presentApiKey } from '../../contracts/identity/present-user.js';
import { userAt } from '../../contracts/identity/principal.js';
import { success } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { instant, requireFuture } from '../expiry.js';
import { commandRoute } from '../route.js';

const MOST_KEYS = 100;

export const API_KEY_ROUTES = [
  commandRoute({
    method: 'POST',
    path: '/api/users/:username/api-keys',
    summary: 'Create an API key, which is shown only in this answer',
    docs: { answers: { 201: 'Success' } },
    access: 'user',
    body: z
      .strictObject({ name: z.string().max(100).default(''), expires_at: instant.nullable().default(null) })
      .prefault({}),
    handle: ({ tenant, params, body: { name, expires_at: expiresAt } }, { execute, services }) =>
      execute<ApiKey>({
        decide({ catalog, principal, time, newUuid }) {
          const user = userAt(catalog, principal, params.username).id;
          requireFuture(expiresAt, time);
          if (catalog.all(API_KEYS).filter((key) => key.user === user).length >= MOST_KEYS) {
            throw conflict(`A user can have ${MOST_KEYS} API keys. Revoke one first.`);
          }
          const id = newUuid();
          const events = [ApiKeyCreated.of({ user, keyId: id, name, expiresAt })];
          return { events, outcome: { id, user, name, expiresAt, createdAt: time } };
        },
        respond({ outcome }) {
          const key = services.tokens.apiKey(tenant, outcome.user, outcome.id);
          return { status: 201, body: success('API key created successfully', { ...presentApiKey(outcome), key }) };
        },
      }),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/users/:username/api-keys/:id',
    summary: 'Revoke an API key',
    docs: { answers: { 200: 'Success' } },
    access: 'user',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const user = userAt(draft.catalog, draft.context.principal, params.username).id;
          if (draft.catalog.get(API_KEYS, params.id)?.user !== user) throw notFound(`API key '${params.id}'`);
          draft.record(ApiKeyRevoked.of({ user, keyId: params.id }));
          return { body: success('API key revoked successfully', null) };
        }),
      ),
  }),
];
