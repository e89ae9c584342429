import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { allow, createUser, deny, resourcePolicy, savePolicy } from '../../support/access.js';
import { adminOf, Api, appAt, createApp, ok } from '../../support/api.js';
import { bucketIn, createBucket } from '../../support/buckets.js';
import { formOf } from '../../support/uploads.js';

const server = inject('varve');
let admin, app, stranger;

beforeAll(async () => {
  admin = await adminOf(server);
  app = await createApp(admin);
  stranger = appAt(new Api(server.url), app.slug);
});

function isKept(content) {
  const hash = createHash('sha256').update(content).digest('hex');
  return existsSync(join(server.dataDir, 'files/default', hash.slice(0, 2), hash));
}

test('files come back byte for byte, whole or in ranges, and an overwrite keeps the id', async () => {
  const bucket = await createBucket(app, 'docs');
  const [big, path] = [randomBytes(3_000_000), 'a b/ünï 100%#?.bin'];
  const { data } = await ok(bucket.upload({ [path]: big, 'empty.txt': '' }, { metadata: '[{"n":1},null]' }));
  expect(data).toMatchObject({ uploaded_count: 2, failed_count: 0, total: 2, failed: [] });
  const { object } = data.successful[0];
  expect(object).toMatchObject({ file_path: path, filename: 'ünï 100%#?.bin', size: big.length, metadata: { n: 1 } });
  expect((await bucket.download(path)).bytes.equals(big)).toBe(true);
  expect(await bucket.download('empty.txt')).toMatchObject({ status: 200, bytes: Buffer.alloc(0) });
  expect((await bucket.objects.get(encodeURIComponent(path), { metadata: true })).data).toEqual(object);

  await ok(bucket.upload({ [path]: '0123456789' }));
  const at = (headers) => new Api(object.url, { ...admin.headers, ...headers });
  expect((await at({}).get('', { metadata: true })).data).toMatchObject({ id: object.id, size: 10 });
  expect(await at({ range: 'bytes=2-4' }).get()).toMatchObject({ status: 206, text: '234' });
  expect((await at({ range: 'bytes=-3' }).get()).text).toBe('789');
  expect((await at({ range: 'bytes=10-' }).get()).status).toBe(416);
  const head = await at({}).send('HEAD', '');
  expect(head.headers.get('content-length')).toBe('10');
  expect((await at({ 'if-none-match': head.headers.get('etag') }).get()).status).toBe(304);
  expect((await app.api.get('storage/buckets/docs/')).data).toMatchObject({ object_count: 2, total_size_bytes: 10 });
});

test("a bucket's rules refuse a file by name, and its content is not kept", async () => {
  const rules = {
    file_size_limit: 20,
    allowed_mime_types: ['image/*', 'text/plain'],
    max_size_bytes: 30,
    max_objects: 3,
  };
  const bucket = await createBucket(app, 'strict', rules);
  const [large, wrong, over] = [randomBytes(21), randomBytes(5), randomBytes(20)];
  const files = { 'a.png': randomBytes(15), 'b.png': large, 'c.pdf': wrong, 'd.png': over, 'e.txt': 'e', 'f.txt': 'f' };
  const { data } = await ok(bucket.upload({ ...files, 'g.txt': 'g', '../h.txt': 'h' }));
  expect(
    data.failed.map(({ path, error }) => [path, /file_size_limit|allowed_mime_types|max_\w+|'path'/.exec(error)?.[0]]),
  ).toEqual([
    ['b.png', 'file_size_limit'],
    ['c.pdf', 'allowed_mime_types'],
    ['d.png', 'max_size_bytes'],
    ['g.txt', 'max_objects'],
    ['../h.txt', 'max_objects'],
  ]);
  expect([files['a.png'], large, wrong, over].map(isKept)).toEqual([true, false, false, false]);
  expect((await bucket.objects.post('', formOf({ path: 'a.png' }, large, 'image/png'))).status).toBe(413);
});

test('a quota holds under concurrent uploads', async () => {
  const bucket = await createBucket(app, 'race', { max_objects: 3 });
  const replies = await Promise.all(
    Array.from({ length: 8 }, (_, n) => bucket.objects.post('', formOf({ path: `${n}` }, 'x'))),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 201, 201, 409, 409, 409, 409, 409]);
});

test('a malformed upload is refused with its cause', async () => {
  const bucket = await createBucket(app, 'forms');
  for (const path of ['../x', '/x', 'a//b', 'a\\b', 'a\nb', 'browse', 'x'.repeat(1025)]) {
    expect(Object.keys((await bucket.objects.post('', formOf({ path }, 'x'))).body.errors)).toEqual(['path']);
  }
  expect((await bucket.upload({ a: 'a' }, { metadata: '[{},{}]' })).body.errors.metadata).toBeDefined();
  expect((await bucket.upload({ a: 'a' }, { metadata: '{' })).status).toBe(400);
  expect((await bucket.objects.post('batch-upload/', { files: [] })).body.message).toContain('multipart');
  const cut = bucket.objects.with({ 'content-type': 'multipart/form-data; boundary=b' });
  expect(
    (await cut.post('', '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nhalf')).status,
  ).toBe(400);
  const eleven = await bucket.upload(Object.fromEntries(Array.from({ length: 11 }, (_, n) => [`f${n}`, 'x'])));
  expect([eleven.status, eleven.body.message]).toEqual([413, expect.stringContaining('VARVE_MAX_UPLOAD_FILES')]);
  expect(await bucket.paths()).toEqual([]);
});

test("a page or an image that can hold script cannot run it on the API's origin", async () => {
  const bucket = await createBucket(app, 'open', { visibility: 'public' });
  const script = '<script>alert(1)</script>';
  await ok(bucket.upload({ 'x.html': script, 'x.svg': script, 'x.xml': script, 'x.png': script }));
  for (const path of ['x.html', 'x.svg', 'x.xml', 'x.png']) {
    const { status, headers } = await bucketIn(stranger, 'open').download(path);
    expect([status, headers.get('x-content-type-options')]).toEqual([200, 'nosniff']);
    expect(headers.get('content-security-policy')).toMatch(/^sandbox;/);
    expect(headers.get('content-disposition')).toMatch(path === 'x.png' ? /^inline/ : /^attachment/);
  }
});

test("an object follows its bucket's visibility unless it has its own", async () => {
  const bucket = await createBucket(app, 'mixed');
  await ok(bucket.upload({ a: 'a', b: 'b', c: 'c' }));
  await ok(bucket.objects.patch('a/', { visibility: 'public' }));
  await ok(bucket.objects.put('c', { visibility: 'private' }));
  const outside = bucketIn(stranger, 'mixed');
  const statuses = () =>
    Promise.all(['a', 'b', 'c', 'absent'].map(async (path) => (await outside.download(path)).status));
  expect(await statuses()).toEqual([200, 401, 401, 401]);
  await ok(app.api.patch('storage/buckets/mixed/', { visibility: 'public' }));
  expect(await statuses()).toEqual([200, 200, 401, 404]);
  expect([(await outside.upload({ d: 'd' })).status, (await outside.objects.get()).status]).toEqual([401, 401]);
});

test('policies decide by path and by uploader, in lists as well', async () => {
  const bucket = await createBucket(app, 'homes');
  const [ann, bob] = [await createUser(admin), await createUser(admin)];
  const [anns, bobs] = [bucketIn(ann.in(app), 'homes'), bucketIn(bob.in(app), 'homes')];
  expect([(await anns.upload({ a: 'a' })).status, (await anns.objects.get()).status]).toEqual([403, 403]);

  await savePolicy(app, resourcePolicy('storage:homes', [allow(['*'], 'R.attr.created_by == P.id')]));
  expect(await anns.paths()).toEqual([]);
  await ok(anns.upload({ 'ann.txt': 'hers' }));
  expect((await bobs.upload({ 'ann.txt': 'his', 'bob.txt': 'his' })).data).toMatchObject({
    uploaded_count: 1,
    failed: [{ index: 0 }],
  });
  expect([await anns.paths(), await bobs.paths()]).toEqual([['ann.txt'], ['bob.txt']]);
  expect((await bobs.download('ann.txt')).status).toBe(403);
  for (const verb of ['copy/', 'move/']) {
    expect((await bobs.objects.post(verb, { source_path: 'ann.txt', destination_path: 'mine' })).status).toBe(403);
  }
  expect((await bobs.objects.post('batch-delete/', { paths: ['ann.txt'] })).status).toBe(403);

  await ok(bucket.upload({ 'hr/pay.txt': 'pay' }));
  await savePolicy(
    app,
    resourcePolicy('bucket:homes', [allow(['read']), deny(['read'], 'R.attr.path.startsWith("hr/")')]),
  );
  expect(await bobs.paths()).toEqual(['ann.txt', 'bob.txt']);
  expect((await bobs.objects.get('browse/')).data.folders).toEqual([]);

  for (const rules of [
    [allow(['read'], '!has(R.attr.created_by) || R.attr.created_by == P.id')],
    [allow(['read']), deny(['read'], '"path" in R.attr && R.attr.path != "bob.txt"')],
  ]) {
    await savePolicy(app, resourcePolicy('bucket:homes', rules));
    expect(await bobs.paths()).toEqual(['bob.txt']);
  }
});

test('a repeated upload gets its first answer, although the caller may not overwrite', async () => {
  await createBucket(app, 'inbox');
  await savePolicy(app, resourcePolicy('bucket:inbox', [allow(['create'])]));
  const { objects } = bucketIn((await createUser(admin)).in(app), 'inbox');
  const send = (key, content) => objects.with({ 'idempotency-key': key }).post('', formOf({ path: 'a' }, content));
  const first = await ok(send('first', 'x'));
  expect(await send('first', 'x')).toMatchObject({ status: 201, body: first.body });
  const refused = randomBytes(9);
  expect([(await send('first', refused)).status, (await send('second', refused)).status]).toEqual([409, 403]);
  expect(isKept(refused)).toBe(false);
});

test('objects are listed, browsed, copied, moved and deleted', async () => {
  const [bucket, other] = [await createBucket(app, 'tree'), await createBucket(app, 'other')];
  await ok(bucket.upload({ 'z.txt': 'zzz', 'pics/a.png': 'a', 'pics/deep/b.jpg': 'bb', 'y.pdf': 'yyyy' }));
  expect(await bucket.paths({ mimetype_category: 'image', ordering: '-size' })).toEqual([
    'pics/deep/b.jpg',
    'pics/a.png',
  ]);
  expect(await bucket.paths({ size__gte: 3, mimetype__in: 'text/plain,image/png' })).toEqual(['z.txt']);
  expect(await bucket.paths({ prefix: 'pics/', page_size: 1, page: 2 })).toEqual(['pics/deep/b.jpg']);
  expect(await bucket.paths({ created_at__lte: '2001-01-01' })).toEqual([]);
  expect((await bucket.objects.get('browse/', { page_size: 2 })).data).toMatchObject({
    folders: [{ type: 'folder', name: 'pics', path: 'pics/' }],
    objects: [{ type: 'file', name: 'y.pdf' }],
    has_next: true,
  });

  await ok(
    bucket.objects.post('copy/', { source_path: 'z.txt', destination_path: 'c.txt', destination_bucket: 'other' }),
  );
  expect((await bucket.objects.post('move/', { source_path: 'z.txt', destination_path: 'y.pdf' })).status).toBe(409);
  await ok(bucket.objects.post('move/', { source_path: 'z.txt', destination_path: 'moved.txt' }));
  expect((await bucket.objects.post('batch-delete/', { paths: ['y.pdf', 'z.txt'] })).data).toMatchObject({
    deleted_count: 1,
    failed: [{ path: 'z.txt', error: 'Object not found' }],
  });
  await ok(bucket.objects.delete('pics/a.png/'));
  expect(await bucket.paths()).toEqual(['moved.txt', 'pics/deep/b.jpg']);
  await ok(app.api.delete('storage/buckets/tree/'));
  expect(await (await createBucket(app, 'tree')).paths()).toEqual([]);
  expect((await other.download('c.txt')).bytes.toString()).toBe('zzz');
});

test('foreign keys to storage_objects are checked, populated, and followed on delete', async () => {
  const referring = (type, column, onDelete) => ({
    fields: [{ name: 'file_id', type }],
    foreignKeys: [
      { fields: ['file_id'], reference: { resource: 'storage_objects', fields: [column] }, 'x-actions': { onDelete } },
    ],
  });
  const own = await createApp(admin, {
    held: referring('integer', 'id', 'RESTRICT'),
    loose: referring('string', 'uuid', 'CASCADE'),
  });
  const bucket = await createBucket(own, 'files');
  const [a, b] = (await ok(bucket.upload({ a: 'a', b: 'b' }))).data.successful.map(({ object }) => object);
  expect((await own.rows('held').post('', { file_id: 999_999_999 })).status).toBe(409);
  await ok(own.rows('held').post('', { file_id: a.id }));
  await ok(own.rows('loose').post('', { file_id: b.uuid }));
  expect((await own.rows('held').get('', { populate: 'file' })).data[0].file.file_path).toBe('a');

  expect((await bucket.objects.delete('a')).status).toBe(409);
  expect((await own.api.delete('storage/buckets/files/')).status).toBe(409);
  await ok(bucket.objects.delete('b'));
  expect((await own.rows('loose').get()).data).toEqual([]);
  expect((await own.rows('loose').post('', { file_id: b.uuid })).status).toBe(409);
});
