import { z } from 'zod';
import { ROW_ACTIONS } from '../../contracts/access/access.js';
import { appNamed, findTable, type App, type Table } from '../../contracts/catalog/entries.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { isAlways, isNever } from '../../contracts/filters/filter.js';
import { principalOf, userAt } from '../../contracts/identity/principal.js';
import { canLogIn } from '../../contracts/identity/users.js';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { rowKeyFrom } from '../../contracts/records/row-key.js';
import { APP_PATH, type Answer, type Call } from '../../platform/http/route.js';
import { tableKind, tableNameIn } from '../../policies/resource-kinds.js';
import { openTable } from '../planning/table-view.js';
import { queryRoute, type Reader } from '../query.js';
import { findRow } from '../records/get.js';

const MOST_ATTRIBUTE_BYTES = 1024 * 1024;
const name = z.string().min(1).max(255);

const questionSchema = z.strictObject({
  resource: z.strictObject({
    kind: name,
    id: z.union([z.string().min(1).max(2048), z.int().transform(String)]).default('*'),
    attr: jsonObjectSchema
      .refine((attr) => Buffer.byteLength(stringifyJson(attr)) <= MOST_ATTRIBUTE_BYTES, 'must be at most 1 MB')
      .nullish(),
    scope: z.string().max(255).optional(),
    policyVersion: z.literal('default').optional(),
    policy_version: z.literal('default').optional(),
  }),
  actions: z.array(name).min(1).max(50),
});
type Question = z.infer<typeof questionSchema>;

const checkSchema = z.strictObject({
  resources: z.array(questionSchema).min(1).max(100),
  principal: z.null('cannot be given: the check always runs as the caller').optional(),
  requestId: name.optional(),
  request_id: name.optional(),
  auxData: jsonObjectSchema.nullish(),
  aux_data: jsonObjectSchema.nullish(),
});

export const CHECK_ROUTES = [
  queryRoute({
    method: 'POST',
    path: `${APP_PATH}/check/resources`,
    summary: 'Ask what the caller may do with some resources',
    docs: { answers: { 200: 'Verdicts' } },
    access: 'user',
    body: checkSchema,
    answer(call, reader) {
      const app = appNamed(reader.catalog, call.params.app);
      return answerEach(call, (question) => allowedActions(reader, app, question));
    },
  }),
  queryRoute({
    method: 'POST',
    path: `${APP_PATH}/check/users/:username`,
    summary: 'Ask what a user may do with some resources',
    docs: { answers: { 200: 'Verdicts' } },
    access: 'admin',
    body: checkSchema,
    answer(call, reader) {
      const { catalog } = reader;
      const [app, user] = [appNamed(catalog, call.params.app), userAt(catalog, reader.principal, call.params.username)];
      if (!canLogIn(user)) return answerEach(call, () => Promise.resolve(new Set()));
      const theirs = { ...reader, principal: principalOf(catalog, user, Date.now()) };
      return answerEach(call, (question) => allowedActions(theirs, app, question));
    },
  }),
];

async function answerEach(
  { body, request }: Pick<Call<string, z.infer<typeof checkSchema>>, 'body' | 'request'>,
  decide: (question: Question) => Promise<Set<string>>,
): Promise<Answer> {
  const results = await Promise.all(
    body.resources.map(async (question) => {
      const allowed = await decide(question);
      const { id, kind, scope } = question.resource;
      const effects = question.actions.map((action) => [action, allowed.has(action) ? 'EFFECT_ALLOW' : 'EFFECT_DENY']);
      return {
        resource: { id, kind, policy_version: 'default', scope },
        actions: Object.fromEntries(effects) as object,
      };
    }),
  );
  const requestId = body.request_id ?? body.requestId ?? request.id;
  return { body: { request_id: requestId, requestId, results, cerbos_call_id: request.id } };
}

async function allowedActions(reader: Reader, app: App, { resource, actions }: Question): Promise<Set<string>> {
  const { scope } = resource;
  const [kind, id] = resource.kind === 'datatable' ? [tableKind(resource.id), '*'] : [resource.kind, resource.id];
  const ask = (attr: JsonObject): Promise<Set<string>> =>
    reader.authorizer.allowedActions(reader, { app: app.id, kind, id, scope, attr }, actions);
  const given = resource.attr ?? {};
  const table = findTable(reader.catalog, app.id, tableNameIn(kind) ?? '');
  if (!table || scope || Object.keys(given).length > 0) return ask(given);

  const row = id === '*' || table.edgesOf !== undefined ? undefined : await readableRow(reader, table, id);
  const allowed = await ask(row ?? {});
  if (row) return allowed;
  // For the whole table: on some row. For a row that is absent or hidden, which must look alike: on any row.
  const { rows } = await reader.authorizer.tableAccess(reader, table);
  return new Set(
    actions.filter((action) => {
      const known = ROW_ACTIONS.find((rowAction) => rowAction === (action === 'list' ? 'read' : action));
      if (!known) return allowed.has(action);
      return id === '*' ? !isNever(rows[known]) : isAlways(rows[known]);
    }),
  );
}

async function readableRow(reader: Reader, table: Table, id: string): Promise<JsonObject | undefined> {
  const { rows } = await reader.authorizer.tableAccess(reader, table);
  if (isNever(rows.read) || !table.materialized) return undefined;
  const row = await findRow(await openTable(reader, table), rowKeyFrom(table, id));
  return row && presentRow(table, row.values);
}
