import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allowedOn, createSite, createUser, PASSWORD } from '../../support/access.js';
import { adminOf, Api, appAt, createApp, ok, uniqueName } from '../../support/api.js';

const FIRST_ADMIN = { username: 'boss', email: 'boss@site.test', password: PASSWORD };
let operator, site, app;

beforeAll(async () => {
  operator = await adminOf(inject('varve'));
  site = await createSite(operator);
  app = await createApp(site.admin, { notes: { fields: [{ name: 'body', type: 'string' }] } });
  await ok(app.rows('notes').post('', { body: 'ours' }));
});

describe('a tenant', () => {
  test('is chosen by path or by subdomain', async () => {
    const { url } = inject('varve');
    const statusAt = async (path, host) => {
      const [response] = await once(
        get(`${url}${path}/api/apps/${app.slug}/`, { headers: { ...site.admin.headers, host } }),
        'response',
      );
      return response.resume().statusCode;
    };
    expect(await statusAt('', `${site.slug}.varve.test:8000`)).toBe(200);
    expect(await statusAt(`/site/${site.slug}`, 'other.varve.test')).toBe(200);
    for (const host of ['varve.test', 'other.varve.test', `${site.slug}.elsewhere.test`])
      expect(await statusAt('', host)).toBe(401);
  });

  test('shares nothing with the operator', async () => {
    expect((await operator.get(`/api/apps/${app.slug}/`)).status).toBe(404);
    expect((await operator.get(`/sites/${site.slug}/api/apps/`)).status).toBe(401);
    const logIn = (slug) =>
      operator.post(`/sites/${slug}/api/auth/jwt/token/`, {
        username: 'admin',
        password: inject('varve').adminPassword,
      });
    expect([(await logIn(site.slug)).status, (await logIn('no-such-site')).status]).toEqual([401, 404]);
    expect((await site.admin.get('/api/users/')).body.total).toBe(1);
    expect((await operator.get('/api/sites/')).data).toContainEqual({
      slug: site.slug,
      name: `Site ${site.slug}`,
      created_at: expect.any(String),
    });
  });

  test('is created only by the operator, under a free and well-formed slug', async () => {
    const create = async (caller, slug) =>
      (await caller.post('/api/sites/', { slug, name: 'New', admin: FIRST_ADMIN })).status;
    expect([await create(site.admin, 'another'), (await site.admin.get('/api/sites/')).status]).toEqual([403, 403]);
    expect([await create(operator, site.slug), await create(operator, 'default')]).toEqual([409, 409]);
    for (const slug of ['a_b', 'A', '-a', 'a.b', 'a'.repeat(41), '']) expect(await create(operator, slug)).toBe(400);
  });

  test('goes to one of two racing requests, but to both of two repeats', async () => {
    const twice = async (caller) => {
      const body = { slug: uniqueName('site'), name: 'New', admin: FIRST_ADMIN };
      const replies = await Promise.all([caller.post('/api/sites/', body), caller.post('/api/sites/', body)]);
      return replies.map(({ status }) => status).sort();
    };
    expect(await twice(operator)).toEqual([201, 409]);
    expect(await twice(operator.with({ 'idempotency-key': uniqueName('key') }))).toEqual([201, 201]);
  });
});

describe('support', () => {
  const exchange = (user) => user.api.post(`/sites/${site.slug}/api/support-token/`);
  const grant = ({ username }, milliseconds) =>
    site.admin.post('/api/support-grants/', {
      username,
      expires_at: new Date(Date.now() + milliseconds).toISOString(),
    });
  const supportFor = async (user) =>
    new Api(site.url, { authorization: `Bearer ${(await ok(exchange(user))).body.access}` });

  test('reads under a grant, changes nothing, and is audited', async () => {
    const [engineer, colleague] = [await createUser(operator), await createUser(operator)];
    expect((await exchange(engineer)).status).toBe(403);
    const { id } = (await ok(grant(engineer, 60_000))).data;
    expect([(await exchange(colleague)).status, (await site.admin.post('/api/support-token/')).status]).toEqual([
      403, 401,
    ]);

    const support = await supportFor(engineer);
    const seen = appAt(support, app.slug);
    expect((await seen.rows('notes').get()).data).toMatchObject([{ body: 'ours' }]);
    expect((await support.get('/api/users/')).body.total).toBe(1);
    expect(await allowedOn(seen, { kind: 'secret:KEY' }, ['read'])).toEqual([]);
    expect((await seen.rows('notes').post('', { body: 'theirs' })).status).toBe(403);
    expect((await new Api(operator.base, support.headers).get('/api/users/me/')).status).toBe(401);

    const audited = (await site.admin.get('/api/audit/', { page_size: 1000 })).data.slice(-2);
    expect(audited).toMatchObject([
      { actor_username: 'admin', events: [{ type: 'SupportGranted', username: engineer.username }] },
      { actor: `support:${engineer.id}`, events: [{ type: 'SupportTokenIssued', grant: id }] },
    ]);
    expect((await site.admin.get('/api/support-grants/')).data).toMatchObject([{ id, username: engineer.username }]);
    await ok(site.admin.delete(`/api/support-grants/${id}/`));
    expect([(await seen.rows('notes').get()).status, (await exchange(engineer)).status]).toEqual([401, 403]);
  });

  test('ends when the grant expires', async () => {
    const engineer = await createUser(operator);
    expect([(await grant(engineer, -1)).status, (await grant({ username: 'nobody' }, 1000)).status]).toEqual([
      400, 400,
    ]);
    const { expires_at: end } = (await ok(grant(engineer, 3000))).data;
    const support = await supportFor(engineer);
    await sleep(Date.parse(end) - Date.now() + 5);
    expect([(await support.get('/api/apps/')).status, (await exchange(engineer)).status]).toEqual([401, 403]);
  });
});
