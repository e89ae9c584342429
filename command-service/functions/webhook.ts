import { once } from 'node:events';
import { request as requestHttp, type IncomingMessage } from 'node:http';
import { request as requestHttps } from 'node:https';
import { isIP } from 'node:net';
import { Refusal } from '../../contracts/errors.js';
import type { Json } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { readJson } from '../../platform/http/input.js';
import type { Settings } from '../../platform/settings.js';
import { isPublicAddress, lookUpPublicAddress, PrivateAddress } from './addresses.js';

export interface WebhookCall {
  url: string;
  headers: Record<string, string>;
  body: string;
  seconds: number;
  abandon?: AbortSignal;
}

export interface WebhookReply {
  /** It holds nothing that the webhook sent. */
  note: string;
  result?: Json;
  /** Set if the call failed. */
  refusal?: Refusal;
}

export function badGateway(message: string): Refusal {
  return new Refusal(502, 'BAD_GATEWAY', message);
}

/** A redirect is not followed, since it could lead anywhere with the credential. Throws only if it is abandoned. */
export async function callWebhook(call: WebhookCall, settings: Settings): Promise<WebhookReply> {
  const timeout = AbortSignal.timeout(Math.ceil(call.seconds * 1000));
  try {
    const response = await send(call, settings, timeout);
    const result = await readResult(response, settings.limits);
    const { statusCode = 0 } = response;
    const note = `The webhook answered ${statusCode}`;
    return { note, result, refusal: statusCode >= 300 ? badGateway(note) : undefined };
  } catch (error) {
    call.abandon?.throwIfAborted();
    const refusal = timeout.aborted
      ? new Refusal(504, 'GATEWAY_TIMEOUT', `The webhook did not answer within ${call.seconds} s`)
      : refusalFor(error);
    return { note: refusal.message, refusal };
  }
}

async function send(call: WebhookCall, settings: Settings, timeout: AbortSignal): Promise<IncomingMessage> {
  const url = new URL(call.url);
  const guarded = !settings.VARVE_ALLOW_PRIVATE_WEBHOOKS;
  // A host that is an address is never looked up.
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (guarded && isIP(host) && !isPublicAddress(host)) throw new PrivateAddress();
  const request = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, {
    method: 'POST',
    headers: call.headers,
    agent: false,
    lookup: guarded ? lookUpPublicAddress : undefined,
    signal: timeout,
  });
  const abandon = (): void => void request.destroy();
  call.abandon?.addEventListener('abort', abandon);
  request.on('close', () => call.abandon?.removeEventListener('abort', abandon));
  // An error after the response has begun also ends the response, and is heard there.
  request.on('error', () => undefined).end(call.body);
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return response;
}

/** JSON if it reads as JSON, and otherwise text. */
async function readResult(response: IncomingMessage, limits: Limits): Promise<Json> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > limits.functionBytes) {
      throw badGateway(`The webhook's answer has more bytes than ${describeLimit(limits, 'functionBytes')}`);
    }
    chunks.push(chunk);
  }
  const text = Buffer.concat(chunks).toString();
  try {
    return readJson(text, 'The answer', limits);
  } catch {
    return text === '' ? null : text;
  }
}

function refusalFor(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof PrivateAddress) return new Refusal(400, 'BAD_REQUEST', error.message);
  return badGateway(`The webhook could not be reached (${(error as NodeJS.ErrnoException).code ?? 'no answer'})`);
}
