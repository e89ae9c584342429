import { REQUEST_HEADERS, type HeaderName } from './headers.js';
import { operationsOf, type Operation, type RoutesByService } from './operation.js';
import { pathParameters, queryParameters, requestBody } from './requests.js';
import { ERROR_RESPONSES, responsesOf } from './responses.js';
import { SHAPES } from './shapes.js';

const DESCRIPTION = `Log in at \`/api/auth/jwt/token\`, and give its \`access\` token to **Authorize**.

Every path is served with and without a last slash. A write is answered once it is durable and visible to reads.
Numbers keep every digit, so integers may pass 2^53.`;

const SECURITY_SCHEMES = {
  token: { type: 'http', scheme: 'bearer', description: 'An access token, or an API key' },
  apiKey: {
    type: 'apiKey',
    in: 'header',
    name: 'Authorization',
    description: 'The word `Api-Key`, a space and the key',
  },
  session: { type: 'apiKey', in: 'header', name: 'X-Session-Token' },
};
const SIGNED_IN = Object.keys(SECURITY_SCHEMES).map((name) => ({ [name]: [] }));

const ACCESS = {
  public: { security: [] },
  optional: { security: [...SIGNED_IN, {}], description: 'For anyone if it is public, and otherwise by policy.' },
  user: { security: SIGNED_IN, description: 'For users, as far as policies allow or it concerns themselves.' },
  admin: { security: SIGNED_IN, description: 'For admins.' },
};

/** The first that matches. Any other route is filed under the first word of its path, within its app. */
const TAGS: [RegExp, string][] = [
  [/^\/(_allauth|accounts)\/|\/auth\//, 'logins'],
  [/^\/(health|metrics|api\/openapi)/, 'server'],
  [/\/(packages|apps\/imports)\b/, 'packages'],
  [/\/(datastores|query$)(?<!data\/query)/, 'datastores'],
  [/\/(edges|path)\b/, 'graphs'],
  [/\/(history|restore|erase|audit|changes)\b/, 'history'],
  [/\/(data|transactions|imports?|\{table\}\/export)(\/|$)/, 'rows'],
  [/\/(datatables|table-references)\b/, 'tables'],
  [/\/roles\b/, 'roles'],
  [/\/check\//, 'policies'],
  [/\/(invocations|result)\b/, 'functions'],
  [/\/secret-types/, 'secrets'],
  [/\/support-/, 'sites'],
  [/^\/api\/apps(\/\{app\}(\/stats)?)?$/, 'apps'],
];

function tagOf(template: string): string {
  const named = TAGS.find(([pattern]) => pattern.test(template))?.[1];
  return named ?? template.replace(/^\/(api\/)?(cloud\/|apps\/\{app\}\/)?([^/]*).*/, '$3');
}

function headersOf({ route, service, commits }: Operation): HeaderName[] {
  const own = route.docs?.headers ?? [];
  if (commits) return [...own, 'Idempotency-Key', 'Prefer'];
  return service === 'query' ? [...own, 'Varve-Min-Position'] : [...own];
}

function describe(operation: Operation): object {
  const { route, method, template } = operation;
  return {
    operationId: method.toLowerCase() + template.replace(/\{/g, 'by_').replace(/\}/g, '').replace(/\W+/g, '_'),
    tags: [tagOf(template)],
    summary: route.summary,
    ...ACCESS[route.access],
    parameters: [
      ...pathParameters(template),
      ...queryParameters(route),
      ...headersOf(operation).map((name) => ({ $ref: `#/components/parameters/${name}` })),
    ],
    requestBody: method === 'GET' ? undefined : requestBody(route),
    responses: responsesOf(operation),
  };
}

export function openApiDocument(routes: RoutesByService): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operationsOf(routes)) {
    (paths[operation.template] ??= {})[operation.method.toLowerCase()] = describe(operation);
  }
  const headers = Object.entries(REQUEST_HEADERS).map(
    ([name, header]) => [name, { name, in: 'header', ...header }] as const,
  );
  return {
    openapi: '3.1.0',
    info: { title: 'Varve', version: '1', description: DESCRIPTION },
    servers: [
      { url: '/', description: 'The default tenant, or that of the host name' },
      { url: '/sites/{site}', description: 'Any tenant', variables: { site: { default: 'default' } } },
    ],
    paths: Object.fromEntries(Object.entries(paths).sort(([left], [right]) => (left < right ? -1 : 1))),
    components: {
      securitySchemes: SECURITY_SCHEMES,
      parameters: Object.fromEntries(headers),
      responses: ERROR_RESPONSES,
      schemas: SHAPES,
    },
  };
}
