import { createHmac } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { badRequest } from '../contracts/errors.js';
import { canonicalJson, type Json } from '../contracts/json/json.js';
import type { Answer, Call, RouteSpec } from '../platform/http/route.js';
import type { Command } from './command.js';
import type { CommandServices } from './route.js';
import { becomesVisible } from './visibility.js';
import type { Submission } from './writer/submission.js';

const IDEMPOTENCY_KEY = /^[\x20-\x7e]{1,255}$/;

export interface Execution {
  services: CommandServices;
  /** The digest is keyed, so that the log cannot be used to test guesses at a password or an erased value. */
  fingerprintKey: Buffer;
  route: RouteSpec;
  call: Call;
}

export async function execute<Outcome>(
  { services, fingerprintKey, route, call }: Execution,
  command: Command<Outcome>,
): Promise<Answer> {
  const { tenant, credential, request } = call;
  const { decision, position, catalog } = await services.submit(tenant, {
    command,
    credential,
    adminOnly: route.access === 'admin',
    requestId: request.id,
    idempotency: credential && idempotencyOf(request, fingerprintKey, command.content),
  });
  const answer = command.respond(decision, catalog);
  const visible =
    !prefersAsync(request) && (await becomesVisible(services, tenant, { position, catalog, events: decision.events }));
  return {
    status: visible ? answer.status : 202,
    body: answer.body,
    headers: { 'varve-position': String(position), ...answer.headers },
  };
}

export function prefersAsync({ headers: { prefer } }: FastifyRequest): boolean {
  return prefer !== undefined && /\brespond-async\b/i.test(String(prefer));
}

function idempotencyOf(request: FastifyRequest, secret: Buffer, content = ''): Submission['idempotency'] {
  const key = request.headers['idempotency-key'];
  if (key === undefined) return undefined;
  if (typeof key !== 'string' || !IDEMPOTENCY_KEY.test(key)) {
    throw badRequest('Idempotency-Key must be 1 to 255 printable ASCII characters');
  }
  const url = request.url.replace(/\/(?=\?|$)/, '');
  const described = [request.method, url, request.headers['if-match'] ?? null, (request.body ?? null) as Json, content];
  return { key, fingerprint: createHmac('sha256', secret).update(canonicalJson(described)).digest('base64url') };
}
