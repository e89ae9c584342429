import type { Api, TestApp } from './api.js';
import { fetchBytes, formOf, zipOf, type Content } from './uploads.js';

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

/** A package as someone would write it by hand. */
export function packageOf(modules = {}, more = {}, manifest = {}) {
  const all = { app: { slug: 'hand-made', name: 'Hand made' }, ...modules };
  return zipOf({
    'manifest.json': JSON.stringify({
      format: 'taruvi-app-package',
      version: '1.0.0',
      package: { app_slug: 'hand-made', app_name: 'Hand made' },
      modules: {},
      ...manifest,
    }),
    ...Object.fromEntries(Object.entries(all).map(([name, json]) => [`${name}/metadata.json`, JSON.stringify(json)])),
    ...more,
  });
}

export async function withBucket(archive: Promise<Buffer>, modules = {}, bucket = {}) {
  return packageOf(
    { storage: [{ name: 'b', slug: 'b', ...bucket }], ...modules },
    { 'storage/buckets/b.zip': await archive },
  );
}
