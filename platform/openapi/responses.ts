import { STATUS_CODES } from 'node:http';
import type { Content } from '../http/route-docs.js';
import { ANSWER_HEADERS } from './headers.js';
import { ref, type Schema } from './json-schema.js';
import type { Operation } from './operation.js';

const ERRORS = {
  400: 'A bad value, an unknown field or parameter, or a limit',
  401: 'No credential, or one that is not good for this tenant',
  403: 'No policy allows it',
  404: 'It does not exist, or the caller may not read it',
  409: 'It conflicts with a key, a reference or the present state',
  412: '`If-Match` names an old version',
  413: 'The body, or the commit that it would make, is too large',
  415: 'The `Content-Type` header is malformed',
  429: 'Too many requests',
  503: 'A store is away or behind. A write may have been stored: retry it under the same `Idempotency-Key`',
};

const ROW_SHAPES: Content[] = ['Row', 'RowOrRows'];

export const ERROR_RESPONSES = Object.fromEntries(
  Object.entries(ERRORS).map(([status, description]) => [
    `Error${status}`,
    {
      description,
      content: contentOf(['Error']),
      ...(['429', '503'].includes(status) && { headers: { 'Retry-After': ANSWER_HEADERS['Retry-After'] } }),
    },
  ]),
);

function contentOf(contents: readonly Content[]): Record<string, { schema?: Schema }> {
  return Object.fromEntries(
    contents.map((name) => (name.includes('/') ? [name, {}] : ['application/json', { schema: ref(name) }])),
  );
}

function errorStatuses({ route, method, service }: Operation): number[] {
  if (service === 'platform') return [400, 503];
  return [
    ...[400, 401, 403, 404, 409, 429, 503],
    ...(method === 'GET' ? [] : [413, 415]),
    ...(route.docs?.headers?.includes('If-Match') ? [412] : []),
  ];
}

export function responsesOf(operation: Operation): Record<string, object> {
  const { route, method, commits } = operation;
  const responses: Record<string, object> = {};
  for (const status of errorStatuses(operation)) responses[status] = { $ref: `#/components/responses/Error${status}` };

  const answers = route.docs?.answers ?? (method === 'DELETE' ? { 204: null } : { 200: 'Success' });
  for (const [status, given] of Object.entries(answers)) {
    const contents = [given ?? []].flat();
    const succeeded = Number(status) < 300;
    const headers = {
      ...(commits && succeeded && { 'Varve-Position': ANSWER_HEADERS['Varve-Position'] }),
      ...(contents.some((name) => ROW_SHAPES.includes(name)) && { ETag: ANSWER_HEADERS.ETag }),
    };
    const response = { headers, ...(contents.length > 0 && { content: contentOf(contents) }) };
    responses[status] = { description: STATUS_CODES[status], ...response };
    if (commits && succeeded) responses[202] = { description: 'Durable, but not yet visible to reads', ...response };
  }
  return responses;
}
