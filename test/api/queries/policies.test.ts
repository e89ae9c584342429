import { beforeAll, describe, expect, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../../support/access.js';
import { createApp, ok, positionOf, PROVIDERS } from '../../support/api.js';
import { field, refersTo } from '../../support/descriptors.js';
import { loadApp, queriesOn, sharedAdmin } from './fixture.js';

const id = field('id', 'integer');
const open = field('open', 'boolean');
const restricted = { 'x-restricted': true };

const tablesFor = (me, other) => ({
  vaults: { schema: { fields: [id], primaryKey: 'id' }, rows: [{ id: 1 }] },
  teams: {
    schema: { fields: [id, field('name'), open, field('code', 'string', restricted)], primaryKey: 'id' },
    rows: [
      { id: 1, name: 'Red', open: true, code: 'r' },
      { id: 2, name: 'Blue', open: false, code: 'b' },
    ],
  },
  notes: {
    schema: {
      fields: [
        id,
        open,
        field('text'),
        field('secret', 'string', restricted),
        field('user_id'),
        field('team_id', 'integer'),
        field('vault_id', 'integer'),
        field('rival_id', 'integer', restricted),
      ],
      primaryKey: 'id',
      foreignKeys: [
        refersTo('user_id', 'auth_user'),
        refersTo('team_id', 'teams'),
        refersTo('vault_id', 'vaults'),
        refersTo('rival_id', 'teams'),
      ],
      search_fields: ['text', 'secret'],
    },
    rows: [
      { id: 1, open: true, text: 'apple', secret: 'plum', user_id: me.id, team_id: 1, vault_id: 1, rival_id: 1 },
      { id: 2, open: true, text: 'pear', secret: 'apple', user_id: other.id, team_id: 2 },
      { id: 3, open: false, text: 'apple', user_id: other.id, team_id: 1 },
    ],
  },
});

let me, other;

beforeAll(async () => {
  [me, other] = [await createUser(await sharedAdmin()), await createUser(await sharedAdmin())];
});

describe.each(PROVIDERS)('%s', (provider) => {
  let admin, user;

  beforeAll(async () => {
    admin = await loadApp(provider, tablesFor(me, other));
    const own = allow(['update', 'history', 'read:secret'], 'R.attr.user_id == P.id');
    await savePolicy(admin.app, tablePolicy('notes', [allow(['read'], 'R.attr.open == true'), own]));
    await savePolicy(admin.app, tablePolicy('teams', [allow(['read'], 'R.attr.open == true')]));
    user = queriesOn(me.in(admin.app));
  });

  test.each([
    ['notes', 'fields=id,secret,rival_id', [{ id: 1, secret: 'plum' }, { id: 2 }]],
    ['notes', 'filters={"or":[{"open":false},{"id":1}]}&fields=id', [{ id: 1 }]],
    ['notes', 'team.name=Blue', []],
    ['notes', 'team.name__null=true&fields=id', [{ id: 2 }]],
    ['notes', 'ordering=team.name&fields=id', [{ id: 1 }, { id: 2 }]],
    [
      'notes',
      'populate=team&fields=id',
      [
        { id: 1, team: { id: 1, name: 'Red', open: true } },
        { id: 2, team: null },
      ],
    ],
    [
      'notes',
      '_group_by=team.name as team&_aggregate=count(*)',
      [
        { team: 'Red', count: 1 },
        { team: null, count: 1 },
      ],
    ],
    ['notes', 'search=apple&fields=id', [{ id: 1, rank: expect.any(Number) }]],
    ['notes', 'search=plum', []],
    [
      'notes',
      'allowed_actions=update,delete,read&fields=id',
      [
        { id: 1, _allowed_actions: ['update', 'read'] },
        { id: 2, _allowed_actions: ['read'] },
      ],
    ],
    ['teams', 'notes!team_id.id=3', []],
    ['teams', 'populate=notes!team_id&fields=id,notes!team_id.id', [{ id: 1, 'notes!team_id': [{ id: 1 }] }]],
  ])('%s?%s shows only what the caller may read', async (table, query, rows) => {
    const { body } = await user.read(table, `${query}&page_size=10`);
    expect([body.data, body.total]).toEqual([rows, rows.length]);
  });

  test.each([
    ['vaults', ''],
    ['notes', 'populate=vault'],
    ['notes', 'vault.id=1'],
    ['notes', 'secret=plum'],
    ['notes', 'secret__search=plum'],
    ['notes', 'ordering=secret'],
    ['notes', '_group_by=secret'],
    ['notes', '_aggregate=count(*)&_having=max(secret) > a'],
    ['notes', 'team.code=r'],
    ['notes', 'populate=rival'],
    ['notes', 'rival.name=Red'],
    ['teams', 'notes!rival_id__null=false'],
    ['teams', 'as_of=1'],
    ['teams', 'include_deleted=true'],
    ['notes', 'as_of=1&populate=team'],
  ])('%s?%s is forbidden', async (table, query) => {
    expect((await user.read(table, query)).status).toBe(403);
  });

  test('a hidden row is not found, and * passes over what is forbidden', async () => {
    expect((await user.app.rows('notes').get('3/')).status).toBe(404);
    const { data } = await user.app.rows('notes').get('1/?populate=*&fields=id');
    expect(Object.keys(data)).toEqual(['id', 'user', 'team']);
  });

  test('a user is shown to themselves and to admins', async () => {
    const usersOf = async (caller) => (await caller.rows('notes', 'id__lt=3&populate=user')).map((note) => note.user);
    const profile = (one) => expect.objectContaining({ id: one.id, username: one.username });
    expect(await usersOf(admin)).toEqual([profile(me), profile(other)]);
    expect(await usersOf(user)).toEqual([profile(me), { id: other.id }]);
    expect(await admin.ids('notes', { 'user.username': other.username })).toEqual([2, 3]);
    expect(await user.ids('notes', { 'user.username': other.username })).toEqual([]);
    expect(await user.ids('notes', { 'user.username__ne': me.username })).toEqual([2]);
  });

  test("a reference from another app keeps the table's own policies", async () => {
    const elsewhere = await createApp(await sharedAdmin(), { teams: { fields: [id], primaryKey: 'id' } });
    await ok(
      elsewhere.api.post('datatables/import-reference/', { app: admin.app.slug, table: 'teams', name: 'theirs' }),
    );
    await savePolicy(elsewhere, tablePolicy('teams', [allow(['read'])]));
    expect(await queriesOn(me.in(elsewhere)).ids('theirs')).toEqual([1]);
  });

  test('a past or deleted version needs both read and history on that version', async () => {
    const notes = admin.app.rows('notes');
    const hidden = positionOf(await ok(notes.patch('1/', { open: false })));
    const shown = positionOf(await ok(notes.patch('1/', { open: true })));
    expect(await user.ids('notes', { as_of: hidden })).toEqual([]);
    expect(await user.ids('notes', { as_of: shown })).toEqual([1]);
    expect((await user.app.rows('notes').get(`2/?as_of=${shown}`)).status).toBe(404);
    expect(await user.ids('notes', 'include_deleted=true')).toEqual([1, 2]);
    await ok(notes.delete('?ids=1,2,3'));
    expect(await user.ids('notes', 'include_deleted=true')).toEqual([1]);
  });
});

test('a stored object is shown to those who may read its bucket', async () => {
  const schema = {
    fields: [id, field('file_id', 'integer')],
    primaryKey: 'id',
    foreignKeys: [refersTo('file_id', 'storage_objects')],
  };
  const app = await createApp(await sharedAdmin(), { scans: schema });
  await ok(app.api.post('storage/buckets/', { name: 'files', app_category: 'attachments' }));
  const form = new FormData();
  form.set('file', new Blob(['text']), 'a.txt');
  const { data: file } = await ok(app.api.post('storage/buckets/files/objects/', form));
  await ok(app.rows('scans').post('', { file_id: file.id }));
  await savePolicy(app, tablePolicy('scans', [allow(['read'])]));
  const user = queriesOn(me.in(app));
  const seen = async () => [
    (await user.rows('scans', 'populate=file'))[0].file,
    await user.ids('scans', 'file.filename=a.txt'),
  ];

  expect(await seen()).toEqual([{ id: file.id }, []]);
  await savePolicy(app, tablePolicy('files', [allow(['read'])], { entity_type: 'bucket' }));
  expect(await seen()).toMatchObject([{ id: file.id, filename: 'a.txt', size: 4 }, [1]]);
});

test('datastores show each user their own row, and no reference to or from a hidden one', async () => {
  const app = await createApp(await sharedAdmin());
  for (const name of ['user', 'todos']) await ok(app.api.post('datastores', { name }));
  const [mine, theirs] = [me, other].map((one) => one.in(app).api.at('datastores/'));
  expect((await mine.put('user/data/@me', { theme: 'dark' })).status).toBe(403);
  await savePolicy(app, tablePolicy('user', [allow(['read', 'create', 'update'], 'R.attr._id == P.id')]));
  await savePolicy(app, tablePolicy('todos', [allow(['read', 'create'])]));

  await ok(mine.put('user/data/@me', { theme: 'dark' }));
  expect((await theirs.get('user/data/@me')).data).toEqual({
    _id: other.id,
    _datastore: 'user',
    _refs: [],
    _refBy: [],
  });
  const toMe = { _datastore: 'user', _id: me.id };
  expect((await theirs.post('todos/data', { _refs: [toMe] })).status).toBe(409);
  const { data: todo } = await ok(mine.post('todos/data', { _refs: ['@me'] }));
  await ok(mine.put('user/data/@me', { _refs: [{ _datastore: 'todos', _id: todo._id }] }));
  expect((await mine.get('todos/data')).data).toMatchObject([{ _refs: [toMe], _refBy: [toMe] }]);
  expect((await theirs.get('todos/data')).data).toMatchObject([{ _refs: [], _refBy: [] }]);
  expect((await theirs.get(`todos/data?_refBy=${me.id}`)).data).toEqual([]);
});
