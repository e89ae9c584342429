import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

/** A server on loopback that notes each call, and answers with what it was sent unless `answer` is replaced. */
export async function startWebhook() {
  const hook = {
    calls: [] as { path?: string; headers: IncomingHttpHeaders; body: string }[],
    answer: (response: ServerResponse, body: string): unknown => response.end(`{"echo":${body}}`),
  };
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      hook.calls.push({ path: request.url, headers: request.headers, body });
      hook.answer(response, body);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return Object.assign(hook, { port, url: `http://127.0.0.1:${port}/hook`, stop });
}
