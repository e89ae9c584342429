import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';

/** Asks the server at `url` for a page of the site at `siteUrl`, whose name nothing has to resolve. */
export async function visit(url: string, siteUrl: string, path = '/', headers = {}) {
  const { hostname, port } = new URL(url);
  const request = get({ hostname, port, path, headers: { host: new URL(siteUrl).host, ...headers } });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, text: await text(response) };
}
