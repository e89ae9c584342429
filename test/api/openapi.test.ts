import { beforeAll, expect, inject, test } from 'vitest';
import { COMMAND_ROUTES } from '../../command-service/routes.js';
import { QUERY_ROUTES } from '../../query-service/routes.js';
import { Api } from '../support/api.js';

const anyone = new Api(inject('varve').url);
const ROUTES = [...COMMAND_ROUTES, ...QUERY_ROUTES].filter(({ docs }) => !docs?.unlisted);
const ROWS = '/api/apps/{app}/datatables/{table}/data';
let document, operations;

beforeAll(async () => {
  document = (await anyone.get('/api/openapi.json')).body;
  operations = Object.values(document.paths).flatMap((item) => Object.values(item));
});

const namesIn = ({ parameters }) => parameters.map(({ name, $ref }) => name ?? $ref.split('/').pop());

test('the document has every route, each under an id of its own', () => {
  const absent = ROUTES.flatMap(({ method, path }) =>
    [path].flat().flatMap((url) => {
      const item = document.paths[url.replace(/:(\w+)/g, '{$1}').replace('*', '{path}')];
      return [method].flat().flatMap((verb) => (item?.[verb.toLowerCase()] ? [] : `${verb} ${url}`));
    }),
  );
  expect(absent).toEqual([]);
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
});

test('a route that reads its own query or body says what it takes', () => {
  const silent = ROUTES.filter(
    ({ query, body, docs }) => (query === 'open' && !docs?.parameters) || (body === 'stream' && !docs?.takes),
  );
  expect(silent.map(({ summary }) => summary)).toEqual([]);
  const { parameters } = document.paths[ROWS].get;
  expect(parameters.filter(({ $ref, description }) => !$ref && !description)).toEqual([]);
});

test('operations show their credentials, headers, bodies and answers', () => {
  const logIn = document.paths['/api/auth/jwt/token'].post;
  expect(logIn.security).toEqual([]);
  expect(logIn.requestBody.content['application/json'].schema.required).toEqual(['username', 'password']);

  const update = document.paths[`${ROWS}/{id}`].patch;
  expect(update.security).toEqual([{ token: [] }, { apiKey: [] }, { session: [] }]);
  expect(namesIn(update)).toEqual(expect.arrayContaining(['id', 'If-Match', 'Idempotency-Key', 'Prefer']));
  expect(Object.keys(update.responses)).toEqual(expect.arrayContaining(['200', '202', '412']));
  expect(Object.keys(update.responses[200].headers)).toEqual(['Varve-Position', 'ETag']);
  expect(namesIn(document.paths[ROWS].get)).toEqual(
    expect.arrayContaining(['populate', 'as_of', 'conditions', 'Varve-Min-Position']),
  );
});

test('the page needs no credential, and nothing from another host', async () => {
  const page = await anyone.get('/api/docs/');
  expect(page.headers.get('content-security-policy')).toContain("default-src 'self'");
  const files = [...page.text.matchAll(/(?:src|href)="(?!data:)([^"]+)"/g)].map(([, path]) => path);
  expect(await Promise.all(files.map(async (path) => (await anyone.get(path)).status))).toEqual([200, 200, 200]);
  expect((await anyone.get('/api/docs/..%2Fdocument.js')).status).toBe(404);
});
