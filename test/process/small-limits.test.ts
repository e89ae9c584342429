// Limits that are too large to reach quickly at their defaults.
import pg from 'pg';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { adminOf, createApp, ok, uniqueName, type Reply } from '../support/api.js';
import { createBucket } from '../support/buckets.js';
import { formOf, zipOf } from '../support/uploads.js';
import { startVarve } from '../support/varve-process.js';
import { startWebhook } from '../support/webhook.js';

const env = {
  VARVE_ALLOW_PRIVATE_WEBHOOKS: 'true',
  VARVE_MAX_QUEUED_COMMANDS: '4',
  VARVE_MAX_DELETE_PATHS: '2',
  VARVE_MAX_STORED_OBJECTS: '2',
  VARVE_MAX_BUILD_FILES: '2',
  VARVE_MAX_FUNCTION_SECONDS: '1',
};
let server, admin, app;

beforeAll(async () => {
  server = await startVarve({ env });
  admin = await adminOf(server);
  app = await createApp(admin, { notes: { fields: [{ name: 'n', type: 'integer' }] } });
});

const refusal = (status, setting) => ({ status, text: expect.stringContaining(setting) });

test('a full queue answers 503 with Retry-After, and stores only the writes that it took', async () => {
  const blocker = new pg.Client(server.postgresUrl);
  await blocker.connect();
  onTestFinished(() => blocker.end());
  await blocker.query('BEGIN; SELECT FROM varve_log.streams FOR UPDATE');
  const answered: Reply[] = [];
  const writes = [1, 2, 3, 4, 5, 6].map(async (n) => answered.push(await app.rows('notes').post('', { n })));
  await expect.poll(() => answered.length).toBeGreaterThanOrEqual(2);
  for (const reply of answered) {
    expect(reply).toMatchObject(refusal(503, 'VARVE_MAX_QUEUED_COMMANDS'));
    expect(reply.headers.has('retry-after')).toBe(true);
  }
  await blocker.query('COMMIT');
  await Promise.all(writes);
  const taken = answered.filter(({ status }) => status === 201).map(({ data }) => data);
  expect(taken.length).toBeGreaterThan(0);
  expect((await app.rows('notes').get()).data).toEqual(taken.toSorted((one, other) => one._id - other._id));
});

test('stored objects, and the paths in a delete', async () => {
  const bucket = await createBucket(app, 'docs');
  await ok(bucket.upload({ a: '1', b: '2' }));
  expect((await bucket.upload({ c: '3' })).text).toContain('VARVE_MAX_STORED_OBJECTS');
  expect((await bucket.upload({ a: 'again' })).data.uploaded_count).toBe(1);
  const remove = (paths) => bucket.objects.post('batch-delete/', { paths });
  expect(await remove(['a', 'b', 'c'])).toMatchObject(refusal(413, 'VARVE_MAX_DELETE_PATHS'));
  expect((await remove(['a', 'c'])).data.deleted_count).toBe(1);
  expect((await bucket.upload({ c: '3' })).data.uploaded_count).toBe(1);
});

test('files in a build', async () => {
  const deploy = async (files) =>
    admin.post('/api/cloud/frontend_workers/', formOf({ name: uniqueName('site') }, await zipOf(files)));
  await ok(deploy({ 'index.html': 'x', 'a.js': 'x' }));
  expect(await deploy({ 'index.html': 'x', 'a.js': 'x', 'b.js': 'x' })).toMatchObject(
    refusal(413, 'VARVE_MAX_BUILD_FILES'),
  );
});

test('seconds for a function, whatever its own timeout says', async () => {
  const hook = await startWebhook();
  onTestFinished(() => hook.stop());
  hook.answer = () => undefined;
  const details = { name: 'slow', execution_mode: 'proxy', webhook_url: hook.url, config: { timeout: 600 } };
  await ok(app.api.post('functions/', details));
  expect(await app.api.post('functions/slow/execute/')).toMatchObject({
    status: 504,
    text: expect.stringMatching(/\b1 s/),
  });
});
