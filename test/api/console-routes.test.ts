import { beforeAll, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, Api, createApp, ok } from '../support/api.js';

const NOTES = { fields: [{ name: 'owner' }] };

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

test('infers a schema, or says what keeps it from doing so', async () => {
  const { data } = await ok(admin.post('/api/infer-schema/', 'id;zip;price;sold\n1;0171;1,5;31.01.2024\n'));
  expect(data.schema).toEqual({
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'zip', type: 'string' },
      { name: 'price', type: 'number' },
      { name: 'sold', type: 'date' },
    ],
    primaryKey: ['id'],
  });
  const headless = await admin.post('/api/infer-schema/', '1,2\n3,4\n');
  expect([headless.status, headless.body.message]).toEqual([400, expect.stringContaining('header=false')]);
  expect((await admin.post('/api/infer-schema/?header=false', '1,2\n3,4\n')).data.schema.fields).toHaveLength(2);
});

test('tells an admin what another user may do', async () => {
  const [app, user] = [await createApp(admin, { notes: NOTES }), await createUser(admin)];
  await ok(app.rows('notes').post('', [{ owner: user.id }, { owner: 'another' }]));
  await savePolicy(app, tablePolicy('notes', [allow(['read']), allow(['update'], 'R.attr.owner == P.id')]));
  const resources = [1, 2].map((id) => ({ resource: { kind: 'datatable:notes', id }, actions: ['update'] }));
  const ask = (asker = app) => asker.api.post(`check/users/${user.username}/`, { resources });
  const verdicts = async () => (await ok(ask())).body.results.map(({ actions }) => actions.update);
  expect(await verdicts()).toEqual(['EFFECT_ALLOW', 'EFFECT_DENY']);
  expect((await ask(user.in(app))).status).toBe(403);
  await ok(admin.patch(`/api/users/${user.username}/`, { is_active: false }));
  expect(await verdicts()).toEqual(['EFFECT_DENY', 'EFFECT_DENY']);
});

test('the audit trail can leave out the later events of each commit', async () => {
  const app = await createApp(admin, { notes: NOTES });
  await ok(app.rows('notes').post('', [{ owner: 'a' }, { owner: 'b' }, { owner: 'c' }]));
  const { data } = await ok(admin.get('/api/audit/', { app: app.slug, type: 'RowCreated', max_events: 1 }));
  expect(data).toMatchObject([{ event_count: 3, events: [{ values: { owner: 'a' } }] }]);
});

test("serves the console's page at each of its addresses, and no other file", async () => {
  const anyone = new Api(admin.base);
  const page = await ok(anyone.get('/console/apps/shop/tables/a.b?sort=x'));
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  expect((await ok(anyone.get('/console'))).text).toBe(page.text);
  const script = await ok(anyone.get(/src="([^"]+)"/.exec(page.text)![1]));
  expect(script.headers.get('content-type')).toMatch(/^text\/javascript/);
  expect((await anyone.get('/console/assets/..%2F..%2Fcli%2Fmain.js')).status).toBe(404);
});
