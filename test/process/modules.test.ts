// What needs other settings than the shared server's, or a restart.
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { allow, createUser, resourcePolicy, savePolicy } from '../support/access.js';
import { adminOf, Api, appAt, createApp, ok, uniqueName } from '../support/api.js';
import { createBucket } from '../support/buckets.js';
import { dropReadModels, sql } from '../support/sql.js';
import { formOf } from '../support/uploads.js';
import { startVarve } from '../support/varve-process.js';
import { startWebhook } from '../support/webhook.js';

const env = {
  VARVE_ALLOW_PRIVATE_WEBHOOKS: 'true',
  VARVE_MAX_INVOCATIONS: '6',
  VARVE_MAX_QUERY_SECONDS: '2',
  VARVE_MAX_ANALYTICS_BYTES: '100000',
  VARVE_MAX_FILE_BYTES: '1000',
};
let server, admin, app, hook, echo;

beforeAll(async () => {
  server = await startVarve({ env });
  admin = await adminOf(server);
  app = await createApp(admin, { notes: { fields: [{ name: 'text' }] } });
  hook = await startWebhook();
  echo = hook.answer;
});

beforeEach(() => {
  hook.calls.length = 0;
  hook.answer = echo;
});

afterAll(() => hook.stop());

async function proxy(details = {}) {
  const name = uniqueName('proxy');
  await ok(app.api.post('functions/', { name, execution_mode: 'proxy', webhook_url: hook.url, ...details }));
  return { name, run: (body?, as = app) => as.api.post(`functions/${name}/execute/`, body) };
}

async function runQuery(text) {
  const { data } = await ok(
    app.api.post('analytics/queries/', { name: uniqueName('q'), query_text: text, connection_type: 'internal' }),
  );
  return app.api.post(`analytics/queries/${data.slug}/execute/`);
}

const stateOf = async (task) => (await admin.get(`/api/result/${task}/`)).body.status;

test('a direct run posts the params with the credential, and a repeat calls nothing', async () => {
  const { name, run } = await proxy({
    headers: { 'X-Team': 'blue' },
    auth_config: { type: 'basic', username: 'u', password: 'p' },
  });
  await ok(app.api.patch(`functions/${name}/`, { auth_config: { type: 'basic' } }));
  const keyed = { api: app.api.with({ 'idempotency-key': 'once' }) };
  const body = '{"params":{"n":9007199254740993}}';
  const [first, repeat] = [await run(body, keyed), await run(body, keyed)];
  expect(first.text).toContain('"data":{"echo":{"n":9007199254740993}}');
  expect(first.body).toMatchObject({ queued: false, invocation: { status: 'SUCCESS', user_username: 'admin' } });
  expect(repeat.body).toEqual(first.body);
  expect(hook.calls).toMatchObject([
    { body: '{"n":9007199254740993}', headers: { authorization: 'Basic dTpw', 'x-team': 'blue' } },
  ]);

  const { data } = await admin.get(`/api/invocations/${first.body.invocation.id}/`);
  expect(data.logs.map(({ message }) => message)).toEqual([
    'Calling the webhook, attempt 1',
    'The webhook answered 200',
  ]);
  expect((await admin.get('/api/audit/', { page_size: 1000 })).text).not.toContain('9007199254740993');
});

test.each([
  [502, 'answered 500', (response) => response.writeHead(500).end('broken')],
  [502, 'answered 307', (response) => response.writeHead(307, { location: '/elsewhere' }).end()],
  [502, 'VARVE_MAX_FUNCTION_BYTES', (response) => response.end('x'.repeat(2_000_000))],
  [502, 'could not be reached', (response) => response.destroy()],
  [504, 'did not answer', (response) => response.write('never ends')],
])('a run fails with %i when the webhook %s', async (status, cause, answer) => {
  hook.answer = answer;
  const reply = await (await proxy(status === 504 ? { config: { timeout: 0.5 } } : {})).run();
  expect([reply.status, reply.body.message]).toEqual([status, expect.stringContaining(cause)]);
  expect(reply.body.invocation).toMatchObject({ has_error: true, task_result: { status: 'FAILURE' } });
  expect(hook.calls.map(({ path }) => path)).toEqual(['/hook']);
});

test('running needs execute unless the function is public, and users see only their own invocations', async () => {
  const [guarded, open] = [await proxy(), await proxy({ is_public: true })];
  const [user, stranger] = [await createUser(admin), appAt(new Api(server.url), app.slug)];
  expect([(await guarded.run({}, stranger)).status, (await guarded.run({}, user.in(app))).status]).toEqual([401, 403]);
  const anonymous = (await ok(open.run({}, stranger))).body.invocation;
  await savePolicy(app, resourcePolicy(`function:${guarded.name}`, [allow(['execute'])]));
  const { id } = (await ok(guarded.run({}, user.in(app)))).body.invocation;
  expect((await user.api.get('/api/invocations/')).data).toMatchObject([{ id }]);
  expect((await user.api.get(`/api/result/${anonymous.celery_task_id}/`)).status).toBe(404);
  expect(hook.calls.map(({ headers }) => headers['varve-user-id'])).toEqual([undefined, user.id]);
});

test('only the latest invocations are kept, and a full queue is a 503', async () => {
  const held = [];
  hook.answer = (response) => held.push(response);
  const { run } = await proxy({ async_mode: true });
  for (let count = 0; count < 6; count++) {
    expect((await run()).body).toMatchObject({ data: [], queued: true, invocation: { status: 'PENDING' } });
  }
  expect((await run()).status).toBe(503);
  await expect.poll(() => held.length).toBe(6);
  for (const response of held) response.end('done');
  await expect.poll(async () => (await admin.get('/api/invocations/', { status: 'SUCCESS' })).body.total).toBe(6);
  expect((await admin.get('/api/invocations/')).body.total).toBe(6);
  expect((await admin.get('/api/invocations/1/')).status).toBe(404);
});

test('a query stops at the time limit and at the size limit, and an upload at its own', async () => {
  const endless = 'WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n';
  expect((await runQuery(endless)).body.message).toContain('VARVE_MAX_QUERY_SECONDS');
  expect((await runQuery("SELECT repeat('x', 5000000)")).body.message).toContain('VARVE_MAX_ANALYTICS_BYTES');
  const { objects } = await createBucket(app, 'small');
  for (const size of [1001, 3_000_000]) {
    const { status, body } = await objects.post('', formOf({}, Buffer.alloc(size)));
    expect([status, body.message]).toEqual([413, expect.stringContaining('VARVE_MAX_FILE_BYTES')]);
  }
});

test('a queued run survives kill -9, and replaying the whole log calls nothing that had ended', async () => {
  const { run } = await proxy();
  const queue = async (n) => (await ok(run({ params: { n }, async: true }))).body.invocation.celery_task_id;
  const ended = await queue(1);
  await expect.poll(() => stateOf(ended)).toBe('SUCCESS');
  hook.answer = () => undefined;
  const interrupted = await queue(2);
  run({ params: { n: 3 } }).catch(() => undefined);
  await expect.poll(() => hook.calls.length).toBe(3);

  await dropReadModels(server.postgresUrl);
  await sql(server.postgresUrl, 'DROP SCHEMA varve_write CASCADE');
  await server.kill();
  hook.answer = echo;
  server = await startVarve({ env, dataDir: server.dataDir });
  admin = await adminOf(server);
  app = appAt(admin, app.slug);
  await expect.poll(() => stateOf(interrupted)).toBe('SUCCESS');
  await expect.poll(async () => (await admin.get('/api/invocations/')).data[0].status).toBe('FAILURE');
  expect(hook.calls.slice(3)).toMatchObject([{ body: '{"n":2}', headers: { 'idempotency-key': interrupted } }]);
  expect((await admin.get(`/api/functions/result/${ended}/`)).data.result).toEqual({
    result: { echo: { n: 1 } },
    success: true,
  });
  expect((await runQuery('SELECT count(*) FROM notes')).data).toEqual([{ count: 0 }]);
});
