// What needs settings of its own, or a Cerbos that can be stopped.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { allow, createSite, createUser, PASSWORD, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, Api, appAt, createApp, ok } from '../support/api.js';
import { startVarve } from '../support/varve-process.js';

const PROVIDER = { iss: 'https://id.example.test', aud: 'varve' };
const WEB_APP = 'https://app.example.test';
const keys = await generateKeyPair('ES256');
const keySet = JSON.stringify({ keys: [await exportJWK(keys.publicKey)] });
const provider = createServer((_request, response) => response.end(keySet));
const oidcSettings = () => ({
  VARVE_OIDC_ISSUER: PROVIDER.iss,
  VARVE_OIDC_AUDIENCE: PROVIDER.aud,
  VARVE_OIDC_JWKS_URL: `http://127.0.0.1:${provider.address().port}/`,
});
let varve, operator, anyone;

beforeAll(async () => {
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  varve = await startVarve({
    env: {
      VARVE_RATE_LIMIT: '150',
      VARVE_WRITE_BURST: '25',
      VARVE_LOGIN_LIMIT: '2',
      VARVE_CORS_ORIGINS: `${WEB_APP}, https://*.preview.test`,
      VARVE_REDIRECT_ORIGINS: WEB_APP,
      ...oidcSettings(),
    },
  });
  operator = await adminOf(varve);
  anyone = new Api(varve.url);
});

afterAll(() => provider.close());

/** A test's own admin, so that tests do not use up one another's allowance. */
const newAdmin = async () => (await createUser(operator, { is_superuser: true })).api;
const times = (count, request) => Promise.all(Array.from({ length: count }, request));
const countOf = (replies, status) => replies.filter((reply) => reply.status === status).length;

describe('rate limits', () => {
  test("refuse a user's requests past the limit, whichever key they come with, and nobody else's", async () => {
    const admin = await newAdmin();
    const [user, other] = [await createUser(admin), await createUser(admin)];
    const { key } = (await admin.post(`/api/users/${user.username}/api-keys/`)).data;
    const replies = await times(155, () => user.api.get('/api/users/me/preferences/'));
    expect([countOf(replies, 200), countOf(replies, 429)]).toEqual([150, 5]);
    const { status, body, headers } = await anyone.with({ authorization: `Api-Key ${key}` }).get('/api/users/me/');
    expect([status, body.code, body.message]).toEqual([
      429,
      'RATE_LIMITED',
      expect.stringContaining('VARVE_RATE_LIMIT'),
    ]);
    expect(Number(headers.get('retry-after'))).toSatisfy((seconds) => seconds >= 1 && seconds <= 60);
    expect((await other.api.get('/api/users/me/')).status).toBe(200);
  });

  test('refuse a burst of writes for a second, while reads go on', async () => {
    const own = (await createUser(await newAdmin())).api.at('/api/users/me/preferences/');
    const refused = (await times(100, () => own.put('', {}))).find(({ status }) => status === 429);
    expect([refused.headers.get('retry-after'), refused.body.message]).toEqual([
      '1',
      expect.stringContaining('VARVE_WRITE_BURST'),
    ]);
    expect((await own.get()).status).toBe(200);
    await expect.poll(async () => (await own.put('', {})).status, { interval: 250 }).toBe(200);
  });

  test('stop guesses at a password, even those sent all at once', async () => {
    const { username } = await createUser(await newAdmin(), { password: PASSWORD });
    const logIn = (password) => anyone.post('/api/auth/jwt/token/', { username, password });
    expect(countOf(await times(3, () => logIn(PASSWORD)), 200)).toBe(3);
    const guesses = await times(4, () => logIn('a guess'));
    expect([countOf(guesses, 401), countOf(guesses, 429), (await logIn(PASSWORD)).status]).toEqual([2, 2, 429]);
  });
});

test('CORS names an origin only if it is listed', async () => {
  const preflight = async (origin) => {
    const asked = {
      origin,
      'access-control-request-method': 'PATCH',
      'access-control-request-headers': 'x-session-token',
    };
    return Object.fromEntries((await anyone.with(asked).send('OPTIONS', '/sites/default/api/users/me/')).headers);
  };
  expect(await preflight(WEB_APP)).toMatchObject({
    'access-control-allow-origin': WEB_APP,
    'access-control-allow-credentials': 'true',
    'access-control-allow-headers': 'x-session-token',
    'access-control-allow-methods': expect.stringContaining('PATCH'),
  });
  expect(await preflight('https://pr-1.preview.test')).toHaveProperty('access-control-allow-origin');
  for (const origin of [`${WEB_APP}.evil.test`, 'https://appxexample.test', 'http://app.example.test', 'null']) {
    expect(await preflight(origin)).not.toHaveProperty('access-control-allow-origin');
  }
  const refused = await anyone.with({ origin: WEB_APP }).get('/api/users/me/');
  expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([401, WEB_APP]);
});

test('the login page returns a session token, but only to a listed origin', async () => {
  const { username } = await createUser(await newAdmin(), { password: PASSWORD });
  const page = (name, target) => anyone.at(`/accounts/${name}/?redirect_to=${encodeURIComponent(target)}`);
  const form = (password) => new URLSearchParams({ login: username, password }).toString();
  const login = page('login', `${WEB_APP}/home?tab=1`);
  expect((await login.get()).text).toContain('<form');
  expect(await login.post('', form('wrong'))).toMatchObject({ status: 401, text: expect.stringContaining('is wrong') });

  const [target, token] = (await login.post('', form(PASSWORD))).headers.get('location').split('#session_token=');
  expect(target).toBe(`${WEB_APP}/home?tab=1`);
  expect((await anyone.with({ 'x-session-token': token }).get('/api/users/me/')).data.username).toBe(username);
  expect((await page('logout', WEB_APP).get()).headers.get('location')).toBe(`${WEB_APP}/`);
  expect((await page('signup', WEB_APP).get()).status).toBe(403);
  for (const elsewhere of [`${WEB_APP}@evil.test`, '//evil.test', 'javascript:alert(1)', `blob:${WEB_APP}/1`]) {
    expect([
      (await page('login', elsewhere).post('', form(PASSWORD))).status,
      (await page('logout', elsewhere).get()).status,
    ]).toEqual([400, 400]);
  }
});

async function outsideUser(base, claims, key = keys.privateKey) {
  const payload = { ...PROVIDER, exp: Date.now() / 1000 + 600, ...claims };
  const token = await new SignJWT(payload).setProtectedHeader({ alg: 'ES256' }).sign(key);
  return new Api(base, { authorization: `Bearer ${token}` }).get('/api/users/me/');
}

test("with a tenant claim, an outside provider's token is good for the tenant that it names, and no other", async () => {
  const admin = await newAdmin();
  const site = await createSite(admin);
  const { id, username } = await createUser(site.admin);
  const namesake = await createUser(admin, { username });
  const claims = { VARVE_OIDC_USER_CLAIM: 'sub', VARVE_OIDC_TENANT_CLAIM: 'org' };
  const stores = { VARVE_POSTGRES_URL: varve.postgresUrl, VARVE_MASTER_KEY: varve.masterKey };
  const node = await startVarve({ env: { ...stores, ...oidcSettings(), ...claims }, args: ['--only', 'query'] });
  const idAt = async (tenant, org) => {
    const { status, data } = await outsideUser(`${node.url}/sites/${tenant}`, { sub: username, org });
    return status === 200 ? data.id : status;
  };
  expect([await idAt(site.slug, site.slug), await idAt('default', 'default')]).toEqual([id, namesake.id]);
  expect([await idAt('default', site.slug), await idAt(site.slug, 'default')]).toEqual([401, 401]);
  for (const org of [undefined, '', ['default'], 'DEFAULT']) expect(await idAt('default', org)).toBe(401);
  await node.stop();
});

test("an outside provider's token stands for an existing user of one tenant", async () => {
  const admin = await newAdmin();
  const { id, username } = await createUser(admin);
  const me = (claims, key?, base = varve.url) =>
    outsideUser(base, { email: `${username}@example.test`, ...claims }, key);
  expect((await me({})).data.id).toBe(id);
  const wrong = [
    { aud: 'other' },
    { iss: 'other' },
    { exp: 1 },
    { exp: undefined },
    { email_verified: false },
    { email: 'new@example.test' },
    { email: 'admin' },
  ];
  for (const claims of wrong) expect((await me(claims)).status, JSON.stringify(claims)).toBe(401);
  expect((await me({}, (await generateKeyPair('ES256')).privateKey)).status).toBe(401);

  const site = await createSite(admin);
  await createUser(site.admin, { username });
  expect((await me({}, keys.privateKey, site.url)).status).toBe(401);
  await ok(admin.put(`/api/users/${username}/`, { is_active: false }));
  expect((await me({})).status).toBe(401);
});

test('while Cerbos is down nothing new is allowed, and it comes back with every policy', async () => {
  const admin = await newAdmin();
  const app = await createApp(admin, { notes: { fields: [{ name: 'n', type: 'integer' }] } });
  await ok(app.rows('notes').post('', [{ n: 1 }, { n: 2 }]));
  await savePolicy(app, tablePolicy('notes', [allow(['read', 'create'])]));
  const [known, fresh] = [
    (await createUser(admin)).in(app).rows('notes'),
    (await createUser(admin)).in(app).rows('notes'),
  ];
  expect((await known.get()).body.total).toBe(2);

  const cerbos = varve.childPid('cerbos');
  process.kill(cerbos, 'SIGSTOP');
  try {
    await savePolicy(app, tablePolicy('notes', [allow(['read', 'create'], 'R.attr.n == 1')]));
    const replies = await Promise.all([known.get(), fresh.get(), fresh.post('', { n: 1 })]);
    expect(replies.map(({ status, headers }) => [status, headers.get('retry-after')])).toEqual(
      Array(3).fill([503, '1']),
    );
    expect((await app.rows('notes').get()).body.total).toBe(2);
  } finally {
    process.kill(cerbos, 'SIGKILL');
  }
  await expect.poll(async () => (await fresh.get()).data, { interval: 250 }).toEqual([{ _id: 1, n: 1 }]);
  expect(varve.childPid('cerbos')).not.toBe(cerbos);
});

test('a node that runs one service still documents every route', async () => {
  const env = { VARVE_POSTGRES_URL: varve.postgresUrl, VARVE_MASTER_KEY: varve.masterKey };
  const node = await startVarve({ env, args: ['--only', 'query'] });
  const [there, here] = await Promise.all([node, varve].map(({ url }) => ok(new Api(url).get('/api/openapi.json'))));
  expect(there.text).toBe(here.text);
  expect((await new Api(node.url).get('/api/docs/')).status).toBe(200);
  await node.stop();
});

test('a revocation holds at once on another node, which has a Cerbos of its own', async () => {
  const env = { VARVE_POSTGRES_URL: varve.postgresUrl, VARVE_MASTER_KEY: varve.masterKey };
  const node = await startVarve({ env, args: ['--only', 'query'] });
  const admin = await newAdmin();
  const app = await createApp(admin, { notes: { fields: [{ name: 'n', type: 'integer' }] } });
  const user = await createUser(admin);
  const there = appAt(new Api(node.url, user.api.headers), app.slug).rows('notes');
  const statuses = [];
  for (const change of [
    () => savePolicy(app, tablePolicy('notes', [allow(['read'])])),
    () => savePolicy(app, tablePolicy('notes', [allow(['read'], undefined, ['nobody'])])),
    () => savePolicy(app, tablePolicy('notes', [allow(['read'])])),
    () => ok(admin.put(`/api/users/${user.username}/`, { is_active: false })),
  ]) {
    await change();
    statuses.push((await there.get()).status);
  }
  expect(statuses).toEqual([200, 403, 200, 401]);
});
