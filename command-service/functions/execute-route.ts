import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Caller } from '../../contracts/access/access.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, nameInApp } from '../../contracts/catalog/entries.js';
import { Refusal, tooLarge } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import { found } from '../../contracts/modules/definitions.js';
import { functionAt, FUNCTIONS } from '../../contracts/modules/functions.js';
import { hasFailed, INVOCATIONS, payloadAt, presentInvocation } from '../../contracts/modules/invocations.js';
import { APP_PATH, success, type Answer, type Call } from '../../platform/http/route.js';
import { CatalogDraft } from '../catalog-draft.js';
import { commandRoute, type Commands, type CommandServices } from '../route.js';
import { claimInvocation, requestInvocation } from './decide-invocations.js';
import { perform, runnerOf, sealPayload } from './perform.js';
import { badGateway } from './webhook.js';

const PATH = `${APP_PATH}/functions/:slug/execute` as const;

/** Undefined for a stranger, who may run a public function and learns nothing of the others. */
async function admit(call: Call<typeof PATH>, commands: Commands): Promise<Caller | undefined> {
  const { params } = call;
  if (!call.credential) {
    const catalog = await commands.services.catalogOf(call.tenant);
    const name = nameInApp(catalog.named(APPS, params.app)?.id ?? 0, params.slug);
    if (catalog.named(FUNCTIONS, name)?.isPublic) return undefined;
  }
  const caller = await commands.caller();
  const { app, slug, isPublic } = functionAt(caller.catalog, params);
  if (!isPublic)
    await commands.services.authorizer.requireAllowed(caller, { app, kind: `function:${slug}` }, 'execute');
  return caller;
}

/** A repeat of the request gets this too, as things stand by then. */
async function report(
  { journal }: CommandServices,
  tenant: string,
  catalog: Catalog,
  task: string,
  failure?: Refusal,
): Promise<object> {
  const record = found(catalog.named(INVOCATIONS, task), `Task '${task}'`);
  const result = await payloadAt(journal, tenant, record.finishedAt);
  const invocation = presentInvocation(catalog, record, result);
  const queued = record.queued || record.finishedAt === null;
  if (queued) return success('Function queued', [], { invocation, queued });
  if (!hasFailed(record)) return success('Function executed successfully', result ?? [], { invocation, queued });
  const { status, code, message } = failure ?? badGateway(record.note ?? '');
  throw new Refusal(status, code, message, { body: { invocation, queued } });
}

export const EXECUTE_ROUTE = commandRoute({
  method: 'POST',
  path: PATH,
  summary: 'Run a function, at once or queued',
  docs: { answers: { 200: 'Success', 501: 'Error', 502: 'Error', 504: 'Error' } },
  access: 'optional',
  body: z.object({ params: jsonObjectSchema.optional(), async: z.boolean().nullish() }).default({}),
  async handle(call, commands): Promise<Answer> {
    const { tenant, body } = call;
    const { services } = commands;
    const { limits } = services.settings;
    const caller = await admit(call, commands);
    const params = stringifyJson(body.params ?? {});
    if (Buffer.byteLength(params) > limits.functionBytes) {
      throw tooLarge(`The params have more bytes than ${describeLimit(limits, 'functionBytes')}`);
    }
    const payload = await sealPayload(services, tenant, caller?.principal.id ?? null, params);
    const ownTask = randomUUID();
    const accepted = await commands.execute<string>({
      decide(context) {
        const draft = new CatalogDraft(context);
        const definition = functionAt(draft.catalog, call.params);
        const queued = body.async ?? definition.asyncMode;
        requestInvocation(draft, definition, { task: ownTask, queued, payload });
        if (!queued) claimInvocation(draft, ownTask, runnerOf(services.settings));
        return { events: draft.events, outcome: ownTask };
      },
      respond: ({ outcome: task }, catalog) => ({ body: { task, catalog } }),
    });

    const { task, catalog } = accepted.body as { task: string; catalog: Catalog };
    const invocation = catalog.named(INVOCATIONS, ownTask);
    if (!invocation || invocation.queued) return { ...accepted, body: await report(services, tenant, catalog, task) };
    const { reply, receipt } = await perform(services, tenant, catalog, invocation);
    const visible = await services.projected(tenant, receipt.position);
    return {
      status: visible ? 200 : 202,
      headers: { 'varve-position': String(receipt.position) },
      body: await report(services, tenant, receipt.catalog, task, reply.refusal),
    };
  },
});
