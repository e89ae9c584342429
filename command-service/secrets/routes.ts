import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { appNamed, type App } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { stringifyJson, type Json } from '../../contracts/json/json.js';
import { found } from '../../contracts/modules/definitions.js';
import {
  describeSecret,
  findOwnSecret,
  openSecrets,
  SECRETS,
  SECRETS_SUBJECT,
  type Secret,
} from '../../contracts/modules/secrets.js';
import { successAndBare, type Answer } from '../../platform/http/route.js';
import { CatalogDraft, catalogCommand } from '../catalog-draft.js';
import { discard } from '../modules/definitions.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { saveSecret, secretBody, type SecretDetails } from './deciders.js';

const LONGEST_VALUE = 64 * 1024;

const value = z
  .union([z.string(), jsonObjectSchema], 'must be a string or an object')
  .refine((given) => stringifyJson(given).length <= LONGEST_VALUE, `must be at most ${LONGEST_VALUE} characters`);
const query = z.strictObject({ app: z.string().optional() });

function ownerNamed(catalog: Catalog, slug: string | null | undefined): App | undefined {
  return slug ? appNamed(catalog, slug) : undefined;
}

/** The value is added to the answer afterwards, because a command's outcome may be logged. */
async function write(
  { execute, services: { journal } }: Commands,
  tenant: string,
  plain: Json | undefined,
  decide: (draft: CatalogDraft, value: SecretDetails['value']) => Secret,
): Promise<Answer> {
  const texts = plain === undefined ? [] : [{ subject: SECRETS_SUBJECT, text: stringifyJson(plain) }];
  const [sealed] = await journal.sealer.seal(tenant, texts);
  const saved: Secret[] = [];
  const answer = await execute<{ id: number; isNew: boolean; shown: object }>({
    decide(context) {
      const draft = new CatalogDraft(context);
      const secret = decide(draft, sealed && { plain: plain ?? null, sealed });
      const isNew = !context.catalog.get(SECRETS, secret.id);
      return { events: draft.events, outcome: { id: secret.id, isNew, shown: describeSecret(draft.catalog, secret) } };
    },
    respond({ outcome }, catalog) {
      const secret = catalog.get(SECRETS, outcome.id);
      if (secret && plain === undefined) saved.push(secret);
      return { status: outcome.isNew ? 201 : 200, body: outcome.shown };
    },
  });
  const [shown = plain ?? null] = await openSecrets(journal.sealer, tenant, saved);
  return { ...answer, body: successAndBare('Secret saved successfully', { ...(answer.body as object), value: shown }) };
}

export const SECRET_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: '/api/secrets',
    summary: 'Create a secret of an app, or of the site',
    docs: { answers: { 200: 'Success', 201: 'Success' } },
    access: 'admin',
    query,
    body: secretBody.extend({ value, app: z.string().nullish() }),
    handle: ({ tenant, query, body }, commands) =>
      write(commands, tenant, body.value, (draft, value) => {
        const app = ownerNamed(draft.catalog, body.app ?? query.app);
        if (findOwnSecret(draft.catalog, app, body.key)) throw conflict(`Secret '${body.key}' already exists`);
        return saveSecret(draft, app, { ...body, value });
      }),
  }),
  commandRoute({
    method: ['PUT', 'PATCH'],
    path: '/api/secrets/:key',
    summary: 'Change a secret',
    access: 'admin',
    query,
    body: secretBody.omit({ key: true }).extend({ value: value.optional(), app: z.string().nullish() }),
    handle: ({ tenant, params: { key }, query, body }, commands) =>
      write(commands, tenant, body.value, (draft, value) => {
        const app = ownerNamed(draft.catalog, query.app ?? body.app);
        const old = found(findOwnSecret(draft.catalog, app, key), `Secret '${key}'`);
        return saveSecret(draft, app, { ...body, key, value }, old);
      }),
  }),
  commandRoute({
    method: 'DELETE',
    path: '/api/secrets/:key',
    summary: 'Delete a secret',
    access: 'admin',
    query,
    handle: ({ params: { key }, query }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const secret = findOwnSecret(draft.catalog, ownerNamed(draft.catalog, query.app), key);
          discard(draft, SECRETS, found(secret, `Secret '${key}'`));
          return { status: 204 };
        }),
      ),
  }),
];
