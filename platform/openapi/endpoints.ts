// The only part of this folder that is loaded at start. The rest waits for a request.
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { notFound } from '../../contracts/errors.js';
import type { Answer, Endpoint } from '../http/route.js';
import type { RoutesByService } from './operation.js';

const HTML = 'text/html; charset=utf-8';
const SCRIPT = 'text/javascript; charset=utf-8';
const PAGE_POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

const own = (name: string): URL => new URL(`./page/${name}`, import.meta.url);
const swagger = (name: string): string => createRequire(import.meta.url).resolve(`@fastify/swagger-ui/static/${name}`);

const FILES = new Map([
  ['index.html', { locate: own, type: HTML }],
  ['start.js', { locate: own, type: SCRIPT }],
  ['swagger-ui-bundle.js', { locate: swagger, type: SCRIPT }],
  ['swagger-ui.css', { locate: swagger, type: 'text/css; charset=utf-8' }],
]);

async function pageFile(name: string): Promise<Answer> {
  const file = FILES.get(name);
  if (!file) throw notFound(`File '${name}'`);
  return {
    body: await readFile(file.locate(name)),
    headers: { 'content-type': file.type, 'content-security-policy': PAGE_POLICY, 'cache-control': 'max-age=600' },
  };
}

/** `routes` are those of every service, whichever of them this process runs. */
export function openApiEndpoints(routes: RoutesByService): Endpoint[] {
  const open = { service: 'platform', method: 'GET', access: 'public' } as const;
  let document: Promise<Buffer> | undefined;
  const write = async (): Promise<Buffer> => {
    const { openApiDocument } = await import('./document.js');
    return Buffer.from(JSON.stringify(openApiDocument({ ...routes, platform: [...routes.platform, ...endpoints] })));
  };
  const endpoints: Endpoint[] = [
    {
      ...open,
      path: '/api/openapi.json',
      summary: 'This document',
      docs: { answers: { 200: 'Document' } },
      handle: async () => ({ body: await (document ??= write()), headers: { 'content-type': 'application/json' } }),
    },
    {
      ...open,
      path: ['/api/docs', '/api/docs/:file'],
      summary: 'A page that shows the OpenAPI document',
      docs: { unlisted: true },
      handle: ({ params }) => pageFile((params as { file?: string }).file || 'index.html'),
    },
  ];
  return endpoints;
}
