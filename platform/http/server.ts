import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { badRequest, notFound, Refusal } from '../../contracts/errors.js';
import type { Credential } from '../../contracts/identity/credentials.js';
import { stringifyJson } from '../../contracts/json/json.js';
import type { Metrics } from '../metrics.js';
import type { Settings } from '../settings.js';
import { SITE_FILES_PATH, siteHostOf } from './addresses.js';
import { sendsCredential, type Authenticate } from './authenticate.js';
import { allowOrigins } from './cors.js';
import { asRefusal, errorAnswer } from './error-answer.js';
import { readJsonBody } from './input.js';
import type { Answer, Call, Endpoint } from './route.js';
import { tenantOf, withoutSitePrefix } from './tenant.js';

declare module 'fastify' {
  interface FastifyRequest {
    tenant: string;
    credential: Credential | undefined;
  }
}

export interface ServerOptions {
  settings: Settings;
  logger: Logger;
  metrics: Metrics;
  authenticate: Authenticate;
  endpoints: readonly Endpoint[];
}

const PLAIN_REQUEST_ID = /^[\w.:-]{1,128}$/;
const IDLE_SWEEP_MS = 50;
const MAX_URL_BYTES = 128 * 1024;

export async function createServer(options: ServerOptions): Promise<FastifyInstance> {
  const { settings, logger, endpoints } = options;
  const fail = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const refusal = asRefusal(error, settings.limits);
    if (!refusal) logger.error({ err: error, request: request.id, route: request.routeOptions.url }, 'Request failed');
    const fault = `Something went wrong in Varve. Its log has the cause, under request ${request.id}.`;
    // Fastify would hang up on a body that it refuses, and a client that is still sending would never see why.
    reply.removeHeader('connection');
    send(reply, errorAnswer(refusal ?? new Refusal(500, 'INTERNAL_ERROR', fault)));
  };

  const server = Fastify({
    bodyLimit: settings.limits.bodyBytes,
    http: { maxHeaderSize: MAX_URL_BYTES },
    forceCloseConnections: 'idle',
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_URL_BYTES, querystringParser: () => ({}) },
    rewriteUrl: ({ url = '/', headers }) =>
      siteHostOf(headers.host, settings.VARVE_SITES_DOMAIN) ? SITE_FILES_PATH + url : withoutSitePrefix(url),
    genReqId: ({ headers }) => {
      const given = headers['x-request-id'];
      return typeof given === 'string' && PLAIN_REQUEST_ID.test(given) ? given : randomUUID();
    },
    frameworkErrors: fail,
  });
  hangUpWhenIdle(server);
  await allowOrigins(server, settings.VARVE_CORS_ORIGINS);
  server.decorateRequest('tenant', '');
  server.decorateRequest('credential', undefined);
  server.setErrorHandler(fail);
  server.setNotFoundHandler((request, reply) => {
    fail(notFound(`Route ${request.method} ${request.url.split('?', 1).join('')}`), request, reply);
  });

  // A body is JSON whatever its Content-Type says, because `curl -d` and several clients label it otherwise.
  server.removeAllContentTypeParsers();
  await server.register((scope) => {
    scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, bytes: Buffer, done) => {
      let body: unknown;
      try {
        body = readJsonBody(bytes, settings.limits);
      } catch (error) {
        done(error as Error);
        return;
      }
      done(null, body);
    });
    for (const endpoint of endpoints) if (endpoint.body !== 'stream') serve(scope, endpoint, options);
    return Promise.resolve();
  });
  await server.register((scope) => {
    scope.addContentTypeParser('*', (_request, _payload, done) => {
      done(null);
    });
    for (const endpoint of endpoints) if (endpoint.body === 'stream') serve(scope, endpoint, options);
    return Promise.resolve();
  });
  return server;
}

/** Fastify closes idle connections once, so one that was busy at that moment would be kept alive, and hold up the stop. */
function hangUpWhenIdle(server: FastifyInstance): void {
  server.addHook('preClose', (done) => {
    const sweep = setInterval(() => server.server.closeIdleConnections(), IDLE_SWEEP_MS).unref();
    server.server.once('close', () => clearInterval(sweep));
    done();
  });
}

function serve(server: FastifyInstance, endpoint: Endpoint, { settings, authenticate, metrics }: ServerOptions): void {
  for (const url of [endpoint.path].flat()) {
    server.route({
      method: [endpoint.method].flat(),
      url,
      // Before the body is read, so that a stranger cannot make the server parse one.
      onRequest: async (request) => {
        request.tenant =
          siteHostOf(request.host, settings.VARVE_SITES_DOMAIN)?.tenant ??
          tenantOf(request, settings.VARVE_BASE_DOMAIN);
        if (endpoint.access === 'optional' ? sendsCredential(request) : endpoint.access !== 'public')
          request.credential = await authenticate(
            request.tenant,
            request,
            endpoint.service === 'command' && request.method !== 'GET',
          );
        if (request.url.includes('%00')) throw badRequest('The URL must not contain the NUL character');
      },
      onResponse: (request, reply, done) => {
        metrics.countRequest(endpoint.service, reply.statusCode, reply.elapsedTime);
        done();
      },
      handler: async (request, reply) => {
        const queryStart = request.url.indexOf('?');
        const answer = await endpoint.handle({
          tenant: request.tenant,
          credential: request.credential,
          params: request.params as Call['params'],
          body: request.body,
          query: undefined,
          search: new URLSearchParams(queryStart < 0 ? undefined : request.url.slice(queryStart + 1)),
          request,
        });
        return send(reply, answer);
      },
    });
  }
}

function send(reply: FastifyReply, { status = 200, body, headers }: Answer): FastifyReply {
  reply.code(status);
  const isJson = body !== undefined && !Buffer.isBuffer(body) && !(body instanceof Readable);
  if (isJson) reply.header('content-type', 'application/json; charset=utf-8');
  if (headers) reply.headers(headers);
  return reply.send(isJson ? stringifyJson(body) : body);
}
