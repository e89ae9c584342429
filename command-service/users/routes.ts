import { randomUUID } from 'node:crypto';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { conflict } from '../../contracts/errors.js';
import { PasswordChanged } from '../../contracts/identity/events.js';
import { preferencesOf, presentUser } from '../../contracts/identity/present-user.js';
import { userAt } from '../../contracts/identity/principal.js';
import { USERS, findUser, type User } from '../../contracts/identity/users.js';
import { success, successAndBare } from '../../platform/http/route.js';
import { lastLogins } from '../../storage/postgres/last-logins.js';
import type { DecisionContext } from '../command.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { API_KEY_ROUTES } from './api-keys.js';
import { ATTRIBUTE_SCHEMA_ROUTE } from './attributes.js';
import { createUser, updateUser } from './deciders.js';
import { deleteUser } from './delete-user.js';
import { newUserSchema, preferencesSchema, sealPassword, userChangeSchema } from './details.js';

// An outcome is only the user's id, since it may be logged unsealed.
function userBody(message: string, catalog: Catalog, id: string, lastLogin: string | null = null): object {
  return successAndBare(message, presentUser(catalog, catalog.require(USERS, id), lastLogin));
}

export const USER_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/users',
    summary: 'Create a user',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: newUserSchema,
    async handle({ tenant, body }, { execute, services }) {
      const id = randomUUID();
      const password = await sealPassword(services.journal.sealer, tenant, id, body);
      return execute<string>({
        decide: (context) => ({ events: createUser(context, id, body, password), outcome: id }),
        respond: ({ outcome }, catalog) => ({
          status: 201,
          body: userBody('User created successfully', catalog, outcome),
        }),
      });
    },
  }),
  commandRoute({
    method: ['PUT', 'PATCH'],
    path: '/api/users/:username',
    summary: 'Change a user. Users may change their own name and password',
    access: 'user',
    body: userChangeSchema,
    async handle({ tenant, credential, params, body }, { execute, caller, services }) {
      const find = ({ catalog, principal }: Pick<DecisionContext, 'catalog' | 'principal'>): User => {
        const restores = body.is_deleted === false && principal?.standing === 'admin';
        return (restores && findUser(catalog, params.username)) || userAt(catalog, principal, params.username);
      };
      // A refusal is left to the decider, since a repeat of a rename must still get its first answer.
      const id = await caller()
        .then(find)
        .then(
          (user) => user.id,
          () => '',
        );
      const password = id ? await sealPassword(services.journal.sealer, tenant, id, body) : null;
      const lastLogin = id ? (await lastLogins(services.database, tenant, id)).get(id) : null;
      const keptSession = credential?.kind === 'session' && credential.userId === id ? credential.session : null;
      return execute<string>({
        decide(context) {
          const user = find(context);
          if (user.id !== id) throw conflict('The user was changed meanwhile. Try again.');
          const events = updateUser(context, user, body);
          if (password) events.push(PasswordChanged.of({ user: id, password, keptSession }));
          return { events, outcome: id };
        },
        respond: ({ outcome }, after) => ({ body: userBody('User updated successfully', after, outcome, lastLogin) }),
      });
    },
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/users/:username',
    summary: 'Delete a user',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute<null>({
        exclusive: true,
        *decide(context) {
          const user = userAt(context.catalog, context.principal, params.username);
          return { events: yield* deleteUser(context, user), outcome: null };
        },
        respond: () => ({ body: success('User deleted successfully', null) }),
      }),
  }),
  commandRoute({
    method: ['PUT', 'PATCH'],
    path: '/api/users/:username/preferences',
    summary: "Change a user's preferences",
    access: 'user',
    body: preferencesSchema,
    handle: ({ params, body }, { execute }) =>
      execute<string>({
        decide(context) {
          const user = userAt(context.catalog, context.principal, params.username);
          return {
            events: updateUser(context, user, { preferences: { ...user.preferences, ...body } }),
            outcome: user.id,
          };
        },
        respond: ({ outcome }, catalog) => ({
          body: success('Preferences updated successfully', preferencesOf(catalog.require(USERS, outcome))),
        }),
      }),
  }),
  ...API_KEY_ROUTES,
  ATTRIBUTE_SCHEMA_ROUTE,
];
