import { readFileSync } from 'node:fs';
import { beforeAll, expect, inject, test } from 'vitest';
import { allow, createSite, createUser, resourcePolicy, savePolicy } from '../../support/access.js';
import { adminOf, createApp, ok } from '../../support/api.js';
import { storedLog } from '../../support/stored-log.js';

const server = inject('varve');
let site, admin, secrets, app;

beforeAll(async () => {
  site = await createSite(await adminOf(server));
  admin = site.admin;
  secrets = admin.at('/api/secrets/');
  app = await createApp(admin);
});

test("an app's secret shadows the site's, until it is deleted", async () => {
  await ok(secrets.post('', { key: 'MAIL', value: 'of the site', secret_type: 'api-key', tags: ['mail'] }));
  const created = await secrets.post('', { key: 'MAIL', value: { host: 'of the app' }, app: app.slug });
  expect([created.status, created.data.value, created.data.secret_type]).toEqual([
    201,
    { host: 'of the app' },
    'generic',
  ]);
  expect((await secrets.post('', { key: 'MAIL', value: 'again' })).status).toBe(409);

  expect((await secrets.get('MAIL/')).data.value).toBe('of the site');
  expect((await secrets.get('MAIL/', { app: app.slug })).data.value).toEqual({ host: 'of the app' });
  expect((await secrets.get('', { app: app.slug, keys: 'MAIL,ABSENT' })).data).toEqual({
    MAIL: { host: 'of the app' },
  });
  expect((await secrets.get('', { keys: 'MAIL', include_metadata: 'True' })).data.MAIL).toMatchObject({
    value: 'of the site',
    tags: ['mail'],
    secret_type: 'api-key',
    sensitivity_level: 'sensitive',
  });
  expect((await secrets.get('MAIL/', { tags: 'other' })).status).toBe(404);
  expect((await secrets.get('', { tags: 'mail', secret_type: 'api-key', search: 'ai' })).body.total).toBe(1);

  expect((await secrets.put('MAIL/', { tags: ['post'] })).data).toMatchObject({ value: 'of the site', tags: ['post'] });
  expect((await secrets.delete(`MAIL/?app=${app.slug}`)).status).toBe(204);
  expect((await secrets.delete(`MAIL/?app=${app.slug}`)).status).toBe(404);
  expect((await secrets.get('MAIL/', { app: app.slug })).data.value).toBe('of the site');
});

test("a type's schema is checked without repeating the value, and a type in use stays", async () => {
  const schema = { type: 'object', required: ['port'], properties: { port: { type: 'integer' } } };
  await ok(admin.post('/api/secret-types/', { name: 'SMTP', schema }));
  const refused = await secrets.post('', { key: 'SMTP', value: { port: 'hunter2' }, secret_type: 'smtp' });
  expect([refused.status, refused.text.includes('hunter2')]).toEqual([400, false]);
  expect(refused.body.message).toContain('value/port must be integer');
  await ok(secrets.post('', { key: 'SMTP', value: { port: 25 }, secret_type: 'smtp' }));
  expect((await admin.delete('/api/secret-types/smtp/')).status).toBe(409);
  expect((await admin.delete('/api/secret-types/api-key/')).status).toBe(409);
  expect((await secrets.post('', { key: 'X', value: 'x', secret_type: 'unheard-of' })).body.message).toContain('smtp');
  expect((await admin.post('/api/secret-types/', { name: 'Bad', schema: { type: 'nonsense' } })).status).toBe(400);
});

test('a user reads only the secrets that a policy of the app gives them', async () => {
  for (const key of ['OPEN', 'CLOSED']) await ok(secrets.post('', { key, value: key.toLowerCase(), app: app.slug }));
  await savePolicy(app, resourcePolicy('secret:OPEN', [allow(['read'])]));
  const theirs = (await createUser(admin)).api.at('/api/secrets/');
  expect((await theirs.get('OPEN/', { app: app.slug })).data.value).toBe('open');
  for (const key of ['CLOSED', 'ABSENT']) expect((await theirs.get(`${key}/`, { app: app.slug })).status).toBe(403);
  expect((await theirs.get('', { app: app.slug })).data.map(({ key }) => key)).toEqual(['OPEN']);
  expect((await theirs.get('', { app: app.slug, keys: 'OPEN,CLOSED' })).data).toEqual({ OPEN: 'open' });
  expect((await theirs.get('')).status).toBe(403);
  expect((await theirs.put(`OPEN/?app=${app.slug}`, { value: 'mine' })).status).toBe(403);
});

test('neither a value nor a credential reaches the log, the audit trail or the output, even with an idempotency key', async () => {
  const once = secrets.with({ 'idempotency-key': 'make-it' });
  const answers = [
    await once.post('', { key: 'K', value: 'swordfish-1' }),
    await once.post('', { key: 'K', value: 'swordfish-1' }),
  ];
  expect(answers.map(({ status, data }) => [status, data.value])).toEqual(Array(2).fill([201, 'swordfish-1']));
  await ok(secrets.with({ 'idempotency-key': 'tag-it' }).put('K/', { tags: ['t'] }));
  const definition = { name: 'hook', code: 'pass', auth_config: { type: 'bearer', token: 'swordfish-2' } };
  const saved = await ok(app.api.with({ 'idempotency-key': 'hook-it' }).post('functions/', definition));
  expect([saved.data.auth_config, saved.data.has_credential]).toEqual([{ type: 'bearer' }, true]);

  const log = await storedLog(site.slug);
  const audit = (await ok(admin.get('/api/audit/', { page_size: 1000 }))).text;
  for (const text of [log, audit]) expect(text).toContain('SecretCreated');
  for (const text of [log, audit, saved.text, readFileSync(server.logFile, 'utf8')])
    expect(text).not.toContain('swordfish');
});

test('a tag is made when first named, and a rename or a delete follows it everywhere', async () => {
  await ok(secrets.post('', { key: 'TAGGED', value: 'x', tags: ['Billing', 'billing', 'old'] }));
  expect((await admin.get('/api/tags/billing/')).data).toMatchObject({ name: 'Billing', color: '#6B7280' });
  expect((await admin.post('/api/tags/', { name: 'BILLING' })).status).toBe(409);
  expect((await admin.patch('/api/tags/Billing/', { color: 'red' })).status).toBe(400);
  await ok(admin.patch('/api/tags/Billing/', { name: 'Money', color: '#00ff00' }));
  await ok(admin.delete('/api/tags/old/'));
  expect((await secrets.get('TAGGED/')).data.tags).toEqual(['Money']);
  expect((await admin.get('/api/tags/', { search: 'mon' })).data).toMatchObject([{ color: '#00ff00' }]);
});

test("an app's settings have every key, and the site's are free in form", async () => {
  expect((await app.api.get('settings/')).data).toMatchObject({
    display_name: null,
    default_frontend_worker_url: null,
  });
  await ok(app.api.patch('settings/', { display_name: 'Shop', primary_color: '#123456' }));
  await ok(app.api.patch('settings/', { primary_color: null }));
  expect((await app.api.get('settings/')).data).toMatchObject({ display_name: 'Shop', primary_color: null });
  for (const body of [{ icon_url: 'javascript:alert(1)' }, { default_frontend_worker_slug: 'absent' }]) {
    expect(Object.keys((await app.api.patch('settings/', body)).body.errors)).toEqual(Object.keys(body));
  }

  const metadata = admin.at('/api/settings/metadata/');
  expect((await metadata.get()).data).toEqual({});
  await ok(metadata.put('', { theme: 'dark', limits: { seats: 5 } }));
  await ok(metadata.patch('', { theme: 'light' }));
  expect((await metadata.get()).data).toEqual({ theme: 'light', limits: { seats: 5 } });
});
