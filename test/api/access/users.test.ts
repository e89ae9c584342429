import { beforeAll, describe, expect, inject, test } from 'vitest';
import { createSite, createUser, PASSWORD } from '../../support/access.js';
import { adminOf, Api, createApp, ok, uniqueName } from '../../support/api.js';
import { storedLog } from '../../support/stored-log.js';

let site, admin, users, anyone;

beforeAll(async () => {
  site = await createSite(await adminOf(inject('varve')));
  ({ admin } = site);
  users = admin.at('/api/users/');
  anyone = new Api(site.url);
});

const bearer = (token) => anyone.with({ authorization: `Bearer ${token}` });
const statusOf = async (api) => (await api.get('/api/users/me/')).status;
const tokenRoute = (suffix, body) => anyone.post(`/api/cloud/auth/jwt/token/${suffix}`, body);

async function session(username, password = PASSWORD) {
  const { meta } = (
    await ok(anyone.post('/_allauth/app/v1/auth/login', { email: `${username}@example.test`, password }))
  ).body;
  const refresh = () => tokenRoute('refresh/', { refresh: meta.refresh_token });
  const [access, browser] = [bearer(meta.access_token), anyone.with({ 'x-session-token': meta.session_token })];
  const statuses = async () => [await statusOf(access), await statusOf(browser), (await refresh()).status];
  return { meta, access, browser, refresh, statuses };
}

describe('users', () => {
  test('are created, found, changed in part, deleted and restored', async () => {
    const details = {
      username: 'Dana.K',
      email: 'dana@example.test',
      first_name: 'Dana',
      attributes: { teams: ['a', 'b'], level: 3 },
    };
    const created = await users.post('', { ...details, password: PASSWORD, confirm_password: PASSWORD });
    expect(created.status).toBe(201);
    expect(created.data).toEqual({
      ...details,
      id: expect.any(String),
      last_name: '',
      full_name: 'Dana',
      is_active: true,
      is_staff: false,
      is_superuser: false,
      is_deleted: false,
      date_joined: expect.any(String),
      last_login: null,
      roles: [],
    });
    await ok(users.put('dana.k/', { last_name: 'King', is_staff: true }));
    expect((await users.get('dana.k/')).data).toEqual({
      ...created.data,
      last_name: 'King',
      full_name: 'Dana King',
      is_staff: true,
    });

    const found = async (query) => (await ok(users.get('', query))).data.map(({ username }) => username);
    expect(await found({ ordering: '-username' })).toEqual(['Dana.K', 'admin']);
    for (const query of [{ search: 'a KING' }, { is_superuser: 'False' }, { teams: 'b' }, { level: 3 }])
      expect(await found(query)).toEqual(['Dana.K']);
    expect((await users.get('', { levle: 3 })).status).toBe(400);

    await ok(users.delete('dana.k/'));
    expect([(await users.get('dana.k/')).status, await found({}), await found({ is_deleted: true })]).toEqual([
      404,
      ['admin'],
      ['Dana.K'],
    ]);
    expect((await users.post('', { ...details, password: null })).body.message).toContain('belongs to a deleted user');
    expect((await users.put('dana.k/', { is_deleted: false })).data).toMatchObject({
      id: created.data.id,
      is_deleted: false,
    });
  });

  test.each([
    [409, 'username', { username: 'ADMIN' }],
    [409, 'email', { email: 'Admin@site.test' }],
    [409, 'username', { username: 'admin@site.test' }],
    [400, 'username', { username: 'me' }],
    [400, 'username', { username: 'a/b' }],
    [400, 'email', { email: 'nothing' }],
    [400, 'password', { password: 'short' }],
    [400, 'password', { password: undefined }],
    [400, 'confirm_password', { password: PASSWORD, confirm_password: 'another' }],
    [400, 'attributes', { attributes: { is_superuser: true } }],
    [400, 'role_slugs', { role_slugs: ['nothing'] }],
  ])('%i names the %s (%#)', async (status, field, wrong) => {
    const reply = await users.post('', { username: 'new', email: 'new@example.test', password: null, ...wrong });
    expect([reply.status, Object.keys(reply.body.errors)]).toEqual([status, [field]]);
  });

  test('a repeat of a rename gets the first answer', async () => {
    const { username } = await createUser(admin);
    const rename = () => users.with({ 'idempotency-key': username }).put(`${username}/`, { username: `${username}-2` });
    expect((await ok(rename())).data).toEqual((await ok(rename())).data);
  });

  test('the last admin cannot be locked out', async () => {
    const replies = [
      users.put('me/', { is_active: false }),
      users.put('admin/', { is_superuser: false }),
      users.delete('admin/'),
    ];
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([409, 409, 409]);
  });

  test('change their own name and preferences, but nothing that a policy can see', async () => {
    const own = (await createUser(admin, { attributes: { level: 1 } })).api.at('/api/users/me/');
    const { data } = await own.get();
    expect((await own.put('', { ...data, first_name: 'Eve' })).data.first_name).toBe('Eve');
    const barred = {
      username: 'boss',
      email: 'b@example.test',
      attributes: { level: 9 },
      is_staff: true,
      is_superuser: true,
      is_active: false,
      role_slugs: [],
    };
    for (const [field, value] of Object.entries(barred)) {
      const { status, body } = await own.put('', { [field]: value, last_name: 'Sneaky' });
      expect([status, Object.keys(body.errors)]).toEqual([403, [field]]);
    }
    expect((await own.get()).data).toEqual({ ...data, first_name: 'Eve', full_name: 'Eve' });

    const defaults = (await own.get('preferences/')).data;
    await ok(own.put('preferences/', { theme: 'dark' }));
    await ok(own.put('preferences/', { timezone: 'Asia/Tokyo' }));
    expect((await own.get('preferences/')).data).toEqual({ ...defaults, theme: 'dark', timezone: 'Asia/Tokyo' });
  });

  test('cannot reach one another, or learn who exists', async () => {
    const { api } = await createUser(admin);
    for (const name of ['admin', 'nobody']) {
      const other = api.at(`/api/users/${name}/`);
      const reads = ['', 'roles/', 'apps/', 'api-keys/', 'preferences/'].map((path) => other.get(path));
      const writes = [
        other.put('', { password: PASSWORD }),
        other.put('preferences/', {}),
        other.post('api-keys/'),
        other.delete('api-keys/1/'),
      ];
      expect((await Promise.all([...reads, ...writes])).map(({ status }) => status)).toEqual(Array(9).fill(403));
    }
  });

  test('have attributes that fit the schema, once there is one', async () => {
    const setting = admin.at('/api/settings/user-attributes/');
    const schema = { type: 'object', properties: { floor: { type: 'integer' } } };
    expect((await setting.put('', { type: 'nonsense' })).status).toBe(400);
    await ok(setting.put('', schema));
    expect((await setting.get()).data).toEqual(schema);
    expect((await users.put('me/', { attributes: { floor: 'top' } })).body.message).toContain('floor must be integer');
    await ok(users.put('me/', { attributes: { floor: 2 } }));
  });

  test('are the target of foreign keys, whose delete actions apply', async () => {
    const referring = (onDelete) => ({
      fields: [{ name: 'user', type: 'string' }],
      foreignKeys: [{ fields: 'user', reference: { resource: 'auth_user', fields: 'id' }, 'x-actions': { onDelete } }],
    });
    const app = await createApp(admin, {
      kept: referring('NO ACTION'),
      gone: referring('CASCADE'),
      freed: referring('SET NULL'),
    });
    const { id, username } = await createUser(admin);
    expect((await app.rows('kept').post('', { user: 'nobody' })).status).toBe(409);
    for (const table of ['kept', 'gone', 'freed']) await ok(app.rows(table).post('', { user: id }));

    const refused = await users.delete(`${username}/`);
    expect([refused.status, refused.body.message]).toEqual([409, expect.stringContaining("rows of 'kept' (user)")]);
    await ok(app.rows('kept').delete('1/'));
    await ok(users.delete(`${username}/`));
    expect([(await app.rows('gone').get()).data, (await app.rows('freed').get()).data]).toEqual([
      [],
      [{ _id: 1, user: null }],
    ]);
    expect((await app.rows('kept').post('', { user: id })).status).toBe(409);
  });
});

describe('credentials', () => {
  let user;
  beforeAll(async () => {
    user = await createUser(admin, { password: PASSWORD });
  });

  test('each token is good only for its own purpose', async () => {
    const { meta, browser, refresh } = await session(user.username);
    expect(await statusOf(bearer((await refresh()).body.access))).toBe(200);
    const { body } = await browser.get('/_allauth/app/v1/auth/session');
    expect(body).toMatchObject({
      meta: { is_authenticated: true },
      data: { user: { id: user.id, last_login: expect.any(String) } },
    });
    expect((await tokenRoute('verify/', { token: meta.access_token })).status).toBe(200);

    const [header, claims] = meta.access_token.split('.');
    const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${claims}.`;
    for (const token of [meta.refresh_token, meta.session_token, `${header}.${claims}.AAAA`, unsigned, 'varve.', 'é']) {
      expect(await statusOf(bearer(token))).toBe(401);
    }
    expect((await tokenRoute('refresh/', { refresh: meta.access_token })).status).toBe(401);
  });

  test('a wrong password and an unknown user are refused alike', async () => {
    const [wrong, unknown] = await Promise.all(
      [user.username, 'nobody'].map((username) => tokenRoute('', { username, password: 'wrong' })),
    );
    expect([wrong.status, wrong.text]).toEqual([401, unknown.text]);
  });

  test('revoking a refresh token, or logging out, ends that session and no other', async () => {
    const [first, second] = await Promise.all([session(user.username), session(user.username)]);
    await ok(tokenRoute('blacklist/', { refresh: first.meta.refresh_token }));
    expect([await first.statuses(), await second.statuses()]).toEqual([
      [401, 401, 401],
      [200, 200, 200],
    ]);
    await ok(second.browser.delete('/_allauth/app/v1/auth/session'));
    expect([await first.statuses(), await second.statuses()]).toEqual([
      [401, 401, 401],
      [401, 401, 401],
    ]);
  });

  test('a new password ends every session but the one that set it', async () => {
    const { username, api } = await createUser(admin, { password: PASSWORD });
    const [own, other] = await Promise.all([session(username), session(username)]);
    await ok(own.access.put('/api/users/me/', { password: 'a different password' }));
    expect([await own.statuses(), await other.statuses(), await statusOf(api)]).toEqual([
      [200, 200, 200],
      [401, 401, 401],
      200,
    ]);
    expect((await tokenRoute('', { username, password: PASSWORD })).status).toBe(401);
    await session(username, 'a different password');
  });

  test('a deactivated user is out at once, and their sessions do not come back with them', async () => {
    const { statuses } = await session(user.username);
    await ok(users.put(`${user.username}/`, { is_active: false }));
    expect([
      ...(await statuses()),
      await statusOf(user.api),
      (await user.api.post('/api/users/me/api-keys/')).status,
    ]).toEqual(Array(5).fill(401));
    expect((await tokenRoute('', { username: user.username, password: PASSWORD })).status).toBe(401);
    await ok(users.put(`${user.username}/`, { is_active: true }));
    expect([...(await statuses()), await statusOf(user.api)]).toEqual([401, 401, 401, 200]);
  });

  test('an API key is shown once, wins over a session token, and can be revoked', async () => {
    const keys = user.api.at('/api/users/me/api-keys/');
    const { id, key } = (await keys.post('', { name: 'deploys' })).data;
    const listed = await keys.get();
    expect(listed.data).toContainEqual({ id, name: 'deploys', expires_at: null, created_at: expect.any(String) });
    const both = anyone.with({
      authorization: `Api-Key ${key}`,
      'x-session-token': admin.headers.authorization.slice(7),
    });
    expect((await both.get('/api/users/me/')).data.id).toBe(user.id);
    expect(await statusOf(bearer(`${key.slice(0, -2)}xx`))).toBe(401);
    expect((await users.delete(`admin/api-keys/${id}/`)).status).toBe(404);
    await ok(keys.delete(`${id}/`));
    expect([await statusOf(both), await statusOf(user.api)]).toEqual([401, 200]);
  });

  test('the log holds no name, hash or key in the clear, even for a repeatable request', async () => {
    const username = uniqueName('private');
    const once = (path) => users.with({ 'idempotency-key': uniqueName('key') }).at(path);
    const [creation, keys] = [once(''), once(`${username}/api-keys/`)];
    const details = {
      username,
      email: `${username}@example.test`,
      first_name: username,
      attributes: { username_too: username },
      password: PASSWORD,
    };
    expect((await ok(creation.post('', details))).data).toEqual((await creation.post('', details)).data);
    const { key } = (await ok(keys.post(''))).data;
    expect((await keys.post('')).data.key).toBe(key);
    await ok(
      admin
        .with({ 'idempotency-key': 'bulk' })
        .post('/api/assign/roles', { roles: ['nothing'], usernames: [username] }),
    );
    await ok(once(`${username}/`).put('', { last_name: username, password: PASSWORD }));

    const log = await storedLog(site.slug);
    const audit = (await admin.get('/api/audit/', { page_size: 1000 })).text;
    expect([log, audit]).toEqual(Array(2).fill(expect.stringContaining('PasswordChanged')));
    for (const secret of [username, PASSWORD, 'scrypt', key.split('.')[2]]) expect(log).not.toContain(secret);
    for (const secret of [PASSWORD, 'scrypt', 'sealed', key.split('.')[2]]) expect(audit).not.toContain(secret);
  });
});
