import { once } from 'node:events';
import { createServer, get, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import JSZip from 'jszip';
import { ok, type Api, type TestApp } from './api.js';

type Content = string | Uint8Array;

export function resourcePolicy(kind: string, rules: unknown[]) {
  const [type, name] = kind.split(':');
  return { policy_type: 'resource', entity_type: type, name, rules };
}

export function formOf(fields: Record<string, string>, file?: Content, type = 'application/zip') {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  if (file !== undefined) form.append('file', new Blob([file], { type }), 'upload');
  return form;
}

export function zipOf(files: Record<string, Content>, compression: 'STORE' | 'DEFLATE' = 'DEFLATE') {
  const zip = new JSZip();
  for (const [path, content] of Object.entries(files)) zip.file(path, content, { createFolders: false });
  return zip.generateAsync({ type: 'nodebuffer', compression });
}

export async function unzip(bytes: Uint8Array) {
  const files: Record<string, Buffer> = {};
  for (const entry of Object.values((await JSZip.loadAsync(bytes)).files))
    files[entry.name] = await entry.async('nodebuffer');
  return files;
}

/** For answers that are not text. */
export async function fetchBytes(api: Api, path: string, init: RequestInit = {}) {
  const response = await fetch(api.base + path, { ...init, headers: api.headers });
  return { status: response.status, headers: response.headers, bytes: Buffer.from(await response.arrayBuffer()) };
}

export function bucketIn(app: TestApp, slug: string) {
  const objects = app.api.at(`storage/buckets/${slug}/objects/`);
  const encoded = (path: string) => path.split('/').map(encodeURIComponent).join('/');
  return {
    objects,
    upload(files: Record<string, Content>, fields: Record<string, string> = {}) {
      const form = formOf({ paths: JSON.stringify(Object.keys(files)), ...fields });
      for (const content of Object.values(files)) form.append('files', new Blob([content]), 'upload');
      return objects.post('batch-upload/', form);
    },
    download: (path: string) => fetchBytes(objects, `${encoded(path)}/`),
    paths: async (query = {}) =>
      (await ok(objects.get('', query))).data.map((object: { path: string }) => object.path) as string[],
  };
}

export async function createBucket(app: TestApp, slug: string, details = {}) {
  await ok(app.api.post('storage/buckets/', { name: slug, ...details }));
  return bucketIn(app, slug);
}

/** Asks the server at `url` for a page of the site at `siteUrl`, whose name nothing has to resolve. */
export async function visit(url: string, siteUrl: string, path = '/', headers = {}) {
  const { hostname, port } = new URL(url);
  const request = get({ hostname, port, path, headers: { host: new URL(siteUrl).host, ...headers } });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, text: await text(response) };
}

export async function exportPackage(app: TestApp, options?: object) {
  const reply = await fetchBytes(app.api.with({ 'content-type': 'application/json' }), 'packages/', {
    method: 'POST',
    body: options && JSON.stringify(options),
  });
  if (reply.status !== 200) throw new Error(`The export failed with ${reply.status}: ${reply.bytes.toString()}`);
  return reply;
}

export function importPackage(admin: Api, bytes: Content, fields: Record<string, string> = {}) {
  return admin.post('/api/apps/imports/', formOf(fields, bytes));
}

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
