import { ok, type TestApp } from './api.js';
import { fetchBytes, formOf, type Content } from './uploads.js';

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
