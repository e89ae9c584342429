import { beforeAll, expect, inject, test } from 'vitest';
import { createSite, createUser } from '../../support/access.js';
import { adminOf, ok } from '../../support/api.js';

const LATER = '2999-12-31T23:59:59.000Z';
let api, alice;

const said = ({ status, body }) => [status, body.message, body.detail].filter((part) => part !== undefined);
const slugsOf = async (path, query?) => (await ok(api.get(path, query))).data.map(({ slug }) => slug);
const membersOf = async (role, query?) =>
  (await ok(api.get(`roles/${role}/users`, query))).data.map(({ username }) => username);

// The tests run in order, on one tenant of their own.
beforeAll(async () => {
  const { admin } = await createSite(await adminOf(inject('varve')));
  api = admin.at('/api/');
  for (const name of ['CMS', 'Analytics']) await ok(api.post('apps/', { name }));
  alice = await createUser(admin, { username: 'alice', first_name: 'Alice', last_name: 'Zed' });
  for (const username of ['bob', 'carol']) await createUser(admin, { username });
});

test('app roles are created in a hierarchy', async () => {
  await ok(api.post('app/cms/roles', { name: 'Manager' }));
  const editor = await api.post('app/cms/roles', {
    name: 'Editor',
    description: 'Edits',
    parent_role_slug: 'cms-manager',
  });
  expect(said(editor)).toEqual([201, 'App role created successfully']);
  expect(editor.data).toEqual({
    id: 2,
    name: 'Editor',
    slug: 'cms-editor',
    description: 'Edits',
    is_parent: false,
    app_id: 1,
    app_name: 'CMS',
    app_slug: 'cms',
    parent_id: 1,
    parent_role_slug: 'cms-manager',
    created_at: expect.any(String),
    updated_at: editor.data.created_at,
  });
  await ok(api.post('apps/cms/roles/', { name: 'Junior Reviewer', parent_role_slug: 'cms-editor' }));
  await ok(api.post('apps/analytics/roles/', { name: 'Viewer' }));

  const manager = await api.get('app/cms/roles/cms-manager');
  expect([...said(manager), manager.data.is_parent]).toEqual([200, 'App role retrieved successfully', true]);
  expect(await slugsOf('roles/cms-manager/descendants')).toEqual(['cms-editor', 'cms-junior-reviewer']);
  expect(await slugsOf('roles/cms-junior-reviewer/ancestors')).toEqual(['cms-editor', 'cms-manager']);
});

test('they are listed by name, searched, ordered and paged', async () => {
  expect(await slugsOf('app/cms/roles')).toEqual(['cms-editor', 'cms-junior-reviewer', 'cms-manager']);
  expect(await slugsOf('app/cms/roles', { search: 'REVIEW' })).toEqual(['cms-junior-reviewer']);
  expect(await slugsOf('app/cms/roles', { ordering: '-name', page_size: 2, page: 2 })).toEqual(['cms-editor']);
  expect((await api.get('app/cms/roles', { page_size: 500 })).body).toMatchObject({
    total: 3,
    pagination: { limit: 100 },
  });
});

test.each([
  [409, 'POST', 'app/cms/roles', { name: 'editor' }],
  [409, 'POST', 'app/cms/roles', { name: 'Junior-Reviewer' }],
  [409, 'POST', 'roles/', { name: 'CMS Editor' }],
  [400, 'POST', 'app/cms/roles', { name: ' ' }],
  [400, 'POST', 'app/cms/roles', { name: 'x'.repeat(101) }],
  [400, 'POST', 'app/cms/roles', { name: 'New', parent_role_slug: 'analytics-viewer' }],
  [400, 'PUT', 'app/cms/roles/cms-editor', { name: 'Writer' }],
  [400, 'PUT', 'app/cms/roles/cms-manager', { parent_role_slug: 'cms-junior-reviewer' }],
  [400, 'PUT', 'app/cms/roles/cms-manager', { parent_role_slug: 'cms-manager' }],
  [400, 'GET', 'app/cms/roles?ordering=slug', undefined],
  [400, 'POST', 'roles/', { name: 'Team', role_slugs: ['nothing'] }],
  [400, 'POST', 'assign/roles', { roles: [], usernames: ['bob'] }],
  [400, 'POST', 'assign/roles', { roles: ['cms-editor'], usernames: Array(101).fill('bob') }],
  [400, 'POST', 'users/bob/roles', { role_slugs: ['cms-editor'], expires_at: '2020-01-01T00:00:00Z' }],
  [404, 'GET', 'app/analytics/roles/cms-editor', undefined],
  [404, 'DELETE', 'roles/cms-editor', undefined],
  [404, 'POST', 'app/nothing/roles', { name: 'New' }],
  [404, 'POST', 'roles/cms-editor/users', { usernames: ['bob', 'nobody'] }],
  [404, 'POST', 'users/bob/roles', { role_slugs: ['nothing'] }],
  [404, 'PATCH', 'roles/cms-editor/users', { usernames: ['bob'], expires_at: null }],
])('%i for %s %s (%#)', async (status, method, path, body) => {
  expect(await api.send(method, path, body)).toMatchObject({
    status,
    body: { error: expect.any(String), code: expect.any(String) },
  });
});

test('null leaves the parent as it is, and an empty string removes it', async () => {
  const update = (body) => api.put('app/cms/roles/cms-editor', body);
  const described = await update({ description: 'New', parent_role_slug: null });
  expect(said(described)).toEqual([200, 'App role updated successfully']);
  expect(described.data).toMatchObject({ description: 'New', parent_role_slug: 'cms-manager' });
  expect((await update({ parent_role_slug: '' })).data).toMatchObject({ description: 'New', parent_id: null });
  expect((await update({ parent_role_slug: 'cms-manager' })).data.parent_id).toBe(1);
});

test('site roles bundle app roles, and have no hierarchy', async () => {
  const created = await api.post('roles/', { name: 'Content Team', role_slugs: ['cms-manager'] });
  expect(said(created)).toEqual([201, 'Site role created successfully']);
  expect(created.data).toMatchObject({
    slug: 'content-team',
    description: '',
    app_roles: [{ slug: 'cms-manager', app_slug: 'cms' }],
  });
  const updated = await api.put('roles/content-team', {
    name: 'Content Team',
    role_slugs: ['cms-editor', 'analytics-viewer'],
  });
  expect(said(updated)).toEqual([200, 'Site role updated successfully']);
  expect((await api.get('roles/content-team')).body).toMatchObject({
    message: 'Site role retrieved successfully',
    data: updated.data,
  });
  expect(await slugsOf('roles/')).toEqual(['content-team']);
  expect((await api.get('roles/content-team/descendants')).status).toBe(400);
});

test('bulk operations skip what is done already, and name what fails', async () => {
  const everything = { roles: ['cms-editor', 'content-team'], usernames: ['alice', 'bob'] };
  for (let round = 0; round < 2; round++) {
    expect(said(await api.post('assign/roles', { ...everything, expires_at: LATER }))).toEqual([
      200,
      'Assigned 4 roles successfully',
    ]);
  }
  const partly = await api.delete('revoke/roles', { roles: ['cms-editor', 'nothing'], usernames: ['bob', 'nobody'] });
  expect(said(partly)).toEqual([200, 'Revoked 1 roles, 3 failed']);
  expect(partly.data.failures).toEqual([
    { username: 'bob', role: 'nothing', error: 'Role not found' },
    { username: 'nobody', role: 'cms-editor', error: 'User not found' },
    { username: 'nobody', role: 'nothing', error: 'User not found' },
  ]);
  expect(await membersOf('cms-editor')).toEqual(['alice']);
  expect(said(await api.delete('revoke/roles', everything))).toEqual([200, 'Revoked 4 roles successfully']);
  expect(await membersOf('content-team')).toEqual([]);
});

test("a role's users are added, listed, given an expiry, replaced and removed", async () => {
  const users = api.at('roles/cms-editor/users');
  await ok(users.post('', { usernames: ['alice'] }));
  expect(said(await users.post('', { usernames: ['alice', 'bob'] }))).toEqual([
    200,
    'Users assigned to role successfully',
    'Assigned 1 user(s), skipped 1 existing',
  ]);
  expect(await membersOf('cms-editor')).toEqual(['bob', 'alice']);
  expect(await membersOf('cms-editor', { ordering: 'username' })).toEqual(['alice', 'bob']);
  expect(await membersOf('cms-editor', { search: 'BOB@' })).toEqual(['bob']);
  expect((await users.get('', { username: 'alice' })).data).toEqual([
    { username: 'alice', email: 'alice@example.test', first_name: 'Alice', last_name: 'Zed' },
  ]);

  const expiring = await users.patch('', { usernames: ['alice', 'bob'], expires_at: '2999-12-31T23:59:59Z' });
  expect(said(expiring)).toEqual([200, 'Membership updated successfully', 'Updated 2 user(s)']);
  expect((await users.get()).data[0].expires_at).toBe(LATER);
  expect((await users.patch('', { usernames: ['bob'], expires_at: '2020-01-01T00:00:00Z' })).status).toBe(400);

  expect(said(await users.put('', { usernames: ['alice', 'carol'] }))).toEqual([
    200,
    'Users replaced successfully',
    'Assigned 2 user(s) to role',
  ]);
  expect((await users.get()).data.map(({ username, expires_at }) => [username, expires_at])).toEqual([
    ['carol', undefined],
    ['alice', undefined],
  ]);
  expect(said(await users.delete('', { usernames: ['alice', 'bob', 'carol'] }))).toEqual([
    200,
    'Users removed from role successfully',
    'Removed 2 user(s), 1 not assigned',
  ]);
});

test("a user's roles are assigned, listed and removed", async () => {
  const roles = api.at('users/alice/roles');
  const assigned = await roles.post('', { role_slugs: ['cms-junior-reviewer', 'analytics-viewer', 'content-team'] });
  expect(said(assigned)).toEqual([
    200,
    'Roles assigned to user successfully',
    'Assigned 3 role(s), skipped 0 existing',
  ]);
  const reviewer = { name: 'Junior Reviewer', slug: 'cms-junior-reviewer' };
  const team = { name: 'Content Team', slug: 'content-team' };
  expect((await roles.get('', { app: 'cms' })).body).toEqual({
    status: 'success',
    message: 'User roles retrieved successfully',
    data: { app_roles: [reviewer], site_roles: [team] },
  });
  expect((await roles.get('', { membership_type: 'site_role' })).data).toEqual({ app_roles: [], site_roles: [team] });
  expect((await alice.api.get('/api/users/me/roles', { search: 'junior' })).data).toEqual({
    app_roles: [reviewer],
    site_roles: [],
  });
  expect((await alice.api.get('/api/users/me/app/cms/roles')).data.app_roles).toEqual([reviewer]);

  const removed = await roles.delete('', { role_slugs: ['cms-junior-reviewer', 'cms-manager'] });
  expect(said(removed)).toEqual([200, 'Roles removed from user successfully', 'Removed 1 role(s), 1 not assigned']);
});

test('a profile says how each role came to be held', async () => {
  const { roles } = (await alice.api.get('/api/users/me/')).data;
  expect(roles.map(({ slug, type, app_slug, source }) => [slug, type, app_slug, source])).toEqual([
    ['analytics-viewer', 'app_role', 'analytics', 'direct'],
    ['content-team', 'site_role', null, 'direct'],
    ['cms-editor', 'app_role', 'cms', 'site_role'],
    ['cms-junior-reviewer', 'app_role', 'cms', 'inherited'],
  ]);
  await ok(api.patch('apps/cms/settings/', { display_name: 'Content', icon: 'pen' }));
  expect((await alice.api.get('/api/users/me/apps/')).data).toEqual([
    { name: 'CMS', slug: 'cms', display_name: 'Content', icon: 'pen', url: null },
    { name: 'Analytics', slug: 'analytics', display_name: 'Analytics', icon: null, url: null },
  ]);
  expect((await api.get('users/', { roles: 'cms-editor,nothing' })).data.map(({ username }) => username)).toEqual([
    'alice',
  ]);
});

test('deleting a role moves its children up, or takes them along, and ends its memberships', async () => {
  expect(said(await api.delete('app/cms/roles/cms-editor'))).toEqual([
    200,
    'Role deleted successfully',
    'Deleted 1 role(s)',
  ]);
  expect(await slugsOf('roles/cms-junior-reviewer/ancestors')).toEqual(['cms-manager']);
  expect((await api.get('roles/content-team')).data.app_roles).toMatchObject([{ slug: 'analytics-viewer' }]);
  expect((await api.delete('app/cms/roles/cms-manager?remove_child_roles=True')).body.detail).toBe('Deleted 2 role(s)');
  expect(said(await api.delete('roles/content-team'))).toEqual([200, 'Site role deleted successfully']);

  await ok(api.post('roles/', { name: 'Content Team' }));
  await ok(api.post('projections/rebuild/', {}));
  expect((await api.get('users/alice/roles')).data).toEqual({
    app_roles: [{ name: 'Viewer', slug: 'analytics-viewer' }],
    site_roles: [],
  });
});

test("a deleted app's roles count for nothing, and free their slugs", async () => {
  await ok(api.delete('apps/analytics/'));
  await ok(api.post('apps/', { name: 'Analytics' }));
  await ok(api.post('app/analytics/roles', { name: 'Viewer' }));
  expect((await alice.api.get('/api/users/me/')).data.roles).toEqual([]);
});

test('they come back with the app, once their slugs are free again', async () => {
  await ok(api.patch('apps/analytics/', { slug: 'reports' }));
  expect(said(await api.post('apps/analytics/restore/'))).toContain(409);
  await ok(api.delete('app/reports/roles/analytics-viewer'));
  await ok(api.post('apps/analytics/restore/'));
  expect((await alice.api.get('/api/users/me/')).data.roles).toMatchObject([{ slug: 'analytics-viewer' }]);
});
