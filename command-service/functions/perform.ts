import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Sealed } from '../../contracts/events/event.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { FUNCTIONS } from '../../contracts/modules/functions.js';
import { payloadAt, payloadSubject, type Invocation } from '../../contracts/modules/invocations.js';
import type { Settings } from '../../platform/settings.js';
import { catalogCommand } from '../catalog-draft.js';
import type { CommandServices } from '../route.js';
import type { Receipt } from '../writer/submission.js';
import { openAuth } from './credentials.js';
import { finishInvocation, secondsFor } from './decide-invocations.js';
import { callWebhook, type WebhookReply } from './webhook.js';

const THIS_START = randomUUID().slice(0, 8);

export function runnerOf({ VARVE_DATA_DIR }: Settings): string {
  return `${createHash('sha256').update(`${hostname()} ${VARVE_DATA_DIR}`).digest('hex').slice(0, 16)}/${THIS_START}`;
}

export async function sealPayload(
  { journal }: CommandServices,
  tenant: string,
  user: string | null,
  text: string,
): Promise<Sealed> {
  const [sealed] = await journal.sealer.seal(tenant, [{ subject: payloadSubject(user), text }]);
  return sealed as Sealed;
}

/** Calls the webhook of an invocation that this process has claimed in `catalog`, and records how that went. */
export async function perform(
  services: CommandServices,
  tenant: string,
  catalog: Catalog,
  invocation: Invocation,
  abandon?: AbortSignal,
): Promise<{ reply: WebhookReply; receipt: Receipt }> {
  const { journal, settings } = services;
  const { task, user } = invocation;
  const definition = catalog.require(FUNCTIONS, invocation.function);
  const params = await payloadAt(journal, tenant, invocation.requestedAt);
  const headers = {
    'content-type': 'application/json',
    ...definition.headers,
    ...(await openAuth(journal.sealer, tenant, definition)),
    'idempotency-key': task,
    ...(user !== null && { 'varve-user-id': user }),
  };
  const call = { url: definition.webhookUrl ?? '', headers, seconds: secondsFor(definition, settings.limits), abandon };
  const reply: WebhookReply =
    params === undefined
      ? { note: 'The caller was erased, and the parameters with them' }
      : await callWebhook({ ...call, body: stringifyJson(params) }, settings);

  const state = params === undefined ? 'REVOKED' : reply.refusal ? 'FAILURE' : 'SUCCESS';
  const result =
    reply.result === undefined ? null : await sealPayload(services, tenant, user, stringifyJson(reply.result));
  const command = catalogCommand((draft) => {
    finishInvocation(draft, task, state, reply.note, result);
    return {};
  });
  return { reply, receipt: await services.submit(tenant, { command, requestId: task }) };
}
