import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { COMMAND_ROUTES } from '../../command-service/routes.js';
import { QUERY_ROUTES } from '../../query-service/routes.js';
import { startFrontDoor } from '../support/nginx.js';

const servers = new Map<string, Server>();
let door: URL;

/** Stands in for a service, and says what reached it. */
async function echo(service: string) {
  const server = createServer({ maxHeaderSize: 200_000 }, (incoming, outgoing) => {
    if (incoming.url?.endsWith('/changes/?open')) return void outgoing.write('first');
    void text(incoming).then(({ length }) => {
      outgoing.setHeader('service', service);
      outgoing.end(JSON.stringify({ url: incoming.url, host: incoming.headers.host, length }));
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  servers.set(service, server);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function send(method: string, path: string, headers = {}, body?: string) {
  const sent = request({ host: door.hostname, port: door.port, method, path, headers }).end(body);
  return ((await once(sent, 'response')) as [IncomingMessage])[0];
}

beforeAll(async () => {
  door = new URL(await startFrontDoor({ command: [await echo('command')], query: [await echo('query')] }));
});
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

test('every route reaches the service that has it, however its URL is spelt', async () => {
  const misrouted = [];
  for (const [service, routes] of Object.entries({ command: COMMAND_ROUTES, query: QUERY_ROUTES })) {
    expect(routes.length).toBeGreaterThan(30);
    for (const route of routes) {
      for (const pattern of [route.path].flat()) {
        // The names are ones that a careless rule would take for part of another route.
        const [plain, odd] = ['query', 'a%2Fdata%2Fquery'].map((name) => pattern.replace(/:\w+|\*/g, name));
        for (const method of [route.method].flat()) {
          for (const path of [plain!, `${odd}/?next=/query`, `/sites/acme${plain}/`, `//site/acme/${odd}`]) {
            const answer = (await send(method, path)).resume();
            if (answer.headers.service !== service) misrouted.push(`${method} ${path} belongs to ${service}`);
          }
        }
      }
    }
  }
  expect(misrouted).toEqual([]);
});

test('a long URL, the host and a large body arrive unchanged', async () => {
  const url = `//sites/acme/api/apps/a/datatables/t/data/a%2Cb,c%2F..%2F/?name=${'x'.repeat(100_000)}`;
  const answer = await send('PATCH', url, { host: 'acme.example.com:8443' }, 'y'.repeat(20_000_000));
  expect(JSON.parse(await text(answer))).toEqual({ url, host: 'acme.example.com:8443', length: 20_000_000 });
});

test("a frontend worker's page is a read, whatever its path", async () => {
  const answer = await send('GET', '/accounts/login/', { host: 'shop--acme.sites.localhost' });
  expect(answer.resume().headers.service).toBe('query');
});

test('the change feed is not held back, and the metrics are not shown', async () => {
  const feed = await send('GET', '/api/apps/a/changes/?open');
  expect(String((await once(feed, 'data'))[0])).toBe('first');
  feed.destroy();
  for (const path of ['/metrics', '//sites/acme/metrics/'])
    expect((await send('GET', path)).resume().statusCode).toBe(404);
});

test('with no command service, a write gets a 503 in JSON, and reads go on', async () => {
  servers.get('command')!.close().closeAllConnections();
  const answer = await send('POST', '/api/apps/');
  expect([answer.statusCode, answer.headers['retry-after'], JSON.parse(await text(answer)).code]).toEqual([
    503,
    '1',
    'SERVICE_UNAVAILABLE',
  ]);
  expect((await send('GET', '/api/apps/')).resume().statusCode).toBe(200);
});
