import { beforeAll, expect, inject, test } from 'vitest';
import { adminOf, Api, createApp, ok, positionOf, uniqueName } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const notes = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'n', type: 'integer' },
  ],
  primaryKey: ['id'],
};

test('a repeat under one Idempotency-Key gets the first answer and appends nothing', async () => {
  const app = await createApp(admin, { notes });
  const keyed = app.rows('notes').with({ 'idempotency-key': uniqueName('key') });
  const replies = await Promise.all([1, 2, 3].map(() => keyed.post('', { n: 1 })));
  await ok(app.rows('notes').patch('1/', { n: 2 }));
  replies.push(await keyed.post('', '{ "n": 1 }'));
  const answers = replies.map((reply) => [reply.status, reply.text, positionOf(reply), reply.headers.get('etag')]);
  expect(answers).toEqual(
    Array(4).fill([201, expect.stringContaining('{"id":1,"n":1}'), positionOf(replies[0]!), '"1"']),
  );
  expect((await app.rows('notes').get()).data).toEqual([{ id: 1, n: 2 }]);
  expect((await keyed.post('', { n: 5 })).status).toBe(409);
  expect((await keyed.delete('1/')).status).toBe(409);
});

test('a repeat is answered even when the request would now fail or do more', async () => {
  const app = await createApp(admin, { notes });
  const deleting = app.rows('notes').with({ 'idempotency-key': uniqueName('key') });
  expect((await deleting.delete('?ids=1')).body.deleted_count).toBe(0);
  await ok(app.rows('notes').post('', {}));
  expect((await deleting.delete('?ids=1')).body.deleted_count).toBe(0);

  const dropping = app.api.with({ 'idempotency-key': uniqueName('key') });
  expect([(await dropping.delete()).status, (await dropping.delete()).status]).toEqual([204, 204]);
});

test('a refused request does not use its Idempotency-Key up', async () => {
  const keyed = (await createApp(admin, { notes })).rows('notes').with({ 'idempotency-key': uniqueName('key') });
  expect((await keyed.post('', { n: 'x' })).status).toBe(400);
  expect((await keyed.post('', { n: 1 })).status).toBe(201);
});

test('respond-async answers 202, and Varve-Min-Position waits for the write', async () => {
  const rows = (await createApp(admin, { notes })).rows('notes');
  const written = await rows.with({ prefer: 'respond-async' }).post('', { n: 1 });
  expect([written.status, written.data]).toEqual([202, { id: 1, n: 1 }]);
  expect((await rows.with({ 'varve-min-position': String(positionOf(written)) }).get('1/')).data).toEqual(written.data);
  expect((await rows.with({ 'varve-min-position': 'soon' }).get()).status).toBe(400);
});

test('a row changed 200 times amid other writers has its history in order', async () => {
  const app = await createApp(admin, { notes });
  const rows = app.rows('notes');
  await ok(rows.post('', { n: 0 }));
  for (let n = 1; n <= 200; n++) await Promise.all([ok(rows.patch('1/', { n })), ok(rows.post('', { n }))]);
  await app.rebuild();
  const history = (await rows.get('1/history/')).data;
  expect(history.map(({ after }) => after.n)).toEqual(Array.from({ length: 201 }, (_, n) => n));
  expect((await rows.get('1/')).data.n).toBe(200);
});

test.each(
  [
    ['{"n": 1', 400, 'not valid JSON'],
    ['', 400, 'must be a JSON object'],
    ['"text"', 400, 'must be a JSON object'],
    [Buffer.from('{"n":"\xff"}', 'latin1'), 400, 'UTF-8'],
    [`{"n":${'['.repeat(64)}${']'.repeat(64)}}`, 400, 'VARVE_MAX_JSON_DEPTH'],
    ['{"n": 1e999999999}', 400, "field 'n'"],
    [JSON.stringify(Array(10_001).fill({})), 400, 'VARVE_MAX_REQUEST_ROWS'],
  ].map((row, index) => [index, ...row] as const),
)('bad body %i is refused with its cause', async (_, body, status, cause) => {
  const rows = (await createApp(admin, { notes })).rows('notes');
  expect((await rows.post('', body)).body).toMatchObject({
    status: 'error',
    status_code: status,
    message: expect.stringContaining(cause as string),
  });
  expect((await rows.post('', {})).data.id).toBe(1);
});

test('a URL that is malformed, unknown or has an unknown parameter gets the error envelope', async () => {
  const rows = (await createApp(admin, { notes })).rows('notes');
  for (const [reply, status] of [
    [await rows.get('%ff/'), 400],
    [await rows.get('a%00/'), 400],
    [await rows.post('?colour=red', {}), 400],
    [await admin.get('/api/nothing/'), 404],
  ] as const) {
    expect(reply.body).toMatchObject({ status: 'error', success: false, status_code: status });
  }
});

test('paths work with a site prefix, a doubled slash and no trailing slash', async () => {
  const { slug } = await createApp(admin);
  for (const path of [`/sites/default/api/apps/${slug}/`, `//api/apps/${slug}/`, `/api/apps/${slug}`]) {
    expect((await admin.get(path)).body.slug).toBe(slug);
  }
  expect((await admin.get(`/sites/other/api/apps/${slug}/`)).status).toBe(401);
});

test('health and metrics need no credential', async () => {
  const anyone = new Api(admin.base);
  expect([(await anyone.get('/health/live')).status, (await anyone.get('/health/ready')).status]).toEqual([200, 200]);
  expect((await anyone.get('/metrics')).text).toMatch(/^varve_projection_lag_commits\{projection="postgres"\} \d+$/m);
  expect((await anyone.get('/api/apps/')).status).toBe(401);
});
