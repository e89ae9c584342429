import { z } from 'zod';
import { PolicySaved } from '../../contracts/access/events.js';
import { POLICIES } from '../../contracts/access/policies.js';
import { appNamed, type App } from '../../contracts/catalog/entries.js';
import { evolveCatalog } from '../../contracts/events/registry.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { requireCompiles } from '../../policies/cerbos-compiler.js';
import { readPolicy } from '../../policies/forms.js';
import { policyWithId, presentPolicy } from '../../policies/portable.js';
import type { Command } from '../command.js';
import { CatalogDraft, catalogCommand } from '../catalog-draft.js';
import { oneOrManyRows } from '../records/row-input.js';
import { commandRoute } from '../route.js';
import { readPolicyBody } from './body.js';
import { deletePolicy, savePolicies, setDisabled, type SavedPolicy } from './deciders.js';

type Saved = { id: number; isNew: boolean; warnings: string[] }[];

function saveCommand(
  appSlug: string,
  asList: boolean,
  save: (draft: CatalogDraft, app: App) => SavedPolicy[],
): Command<Saved> {
  return {
    decide(context) {
      const draft = new CatalogDraft(context);
      const saved = save(draft, appNamed(draft.catalog, appSlug));
      return { events: draft.events, outcome: saved.map(({ policy, ...rest }) => ({ id: policy.id, ...rest })) };
    },
    respond({ events, outcome }, catalog) {
      // A repeat shows what was saved then, even if it has since been replaced or deleted.
      const past = events
        .filter((event) => PolicySaved.is(event))
        .filter(({ policy, definition }) => catalog.get(POLICIES, policy)?.definition !== definition);
      const then = evolveCatalog(catalog, past, { position: 0, time: new Date().toISOString() });
      const shown = outcome.map(({ id, warnings }) => ({
        ...presentPolicy(then, then.require(POLICIES, id)),
        warnings,
      }));
      const isNew = outcome.some((saved) => saved.isNew);
      const message = `${asList ? 'Policies' : 'Policy'} ${isNew ? 'created' : 'updated'} successfully`;
      return { status: isNew ? 201 : 200, body: success(message, asList ? shown : shown[0]) };
    },
  };
}

export const POLICY_ROUTES = [
  commandRoute({
    method: ['POST', 'PUT'],
    path: `${APP_PATH}/policies`,
    summary: 'Create or replace policies, given as JSON or YAML',
    docs: {
      takes: { 'application/json': oneOrManyRows, 'application/yaml': 'bytes' },
      answers: { 200: 'Success', 201: 'Success' },
    },
    access: 'admin',
    body: 'stream',
    async handle({ params, request }, { execute, services: { settings } }) {
      const { text, body } = await readPolicyBody(request, settings.limits);
      const inputs = [body].flat().map(readPolicy);
      await requireCompiles(
        inputs.map(({ definition }) => definition),
        settings,
      );
      const command = saveCommand(params.app, Array.isArray(body), (draft, app) => savePolicies(draft, app, inputs));
      return execute({ ...command, content: text });
    },
  }),
  commandRoute({
    method: 'PATCH',
    path: `${APP_PATH}/policies/:id`,
    summary: 'Disable or enable a policy',
    access: 'admin',
    body: z.strictObject({ disabled: z.boolean() }),
    handle: ({ params, body }, { execute }) =>
      execute(
        saveCommand(params.app, false, (draft, app) =>
          setDisabled(draft, app, policyWithId(draft.catalog, app, params.id), body.disabled),
        ),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: [`${APP_PATH}/policies`, `${APP_PATH}/policies/:id`],
    summary: 'Delete a policy, named in the path or by the parameter id',
    docs: { answers: { 200: 'Success' } },
    access: 'admin',
    query: z.strictObject({ id: z.string().default('') }),
    handle: ({ params, query }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app);
          deletePolicy(draft, app, policyWithId(draft.catalog, app, 'id' in params ? params.id : query.id));
          return { body: success('Policy deleted successfully', null) };
        }),
      ),
  }),
];
