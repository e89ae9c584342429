import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, positionOf, PROVIDERS, type Api, type TestApp } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const id = { name: 'id', type: 'integer' };
const teams = { fields: [id, { name: 'name', type: 'string', constraints: { unique: true } }], primaryKey: ['id'] };
const under = (onDelete: string, ...resources: string[]) => ({
  fields: [id, ...resources.map((name) => ({ name, type: 'integer' }))],
  primaryKey: ['id'],
  foreignKeys: resources.map((resource) => ({
    fields: [resource],
    reference: { resource, fields: ['id'] },
    'x-actions': { onDelete },
  })),
});
const all = async (app: TestApp, ...tables: string[]) =>
  Promise.all(tables.map(async (table) => (await ok(app.rows(table).get())).data));

describe.each(PROVIDERS)('undo on %s', (provider) => {
  test('brings a row back with what its delete took along, and nothing else', async () => {
    const tables = {
      teams,
      players: under('CASCADE', 'teams'),
      goals: under('CASCADE', 'players'),
      fans: under('SET NULL', 'teams'),
    };
    const app = await createApp(admin, tables, provider);
    await ok(app.rows('teams').post('', [{ name: 'a' }, { name: 'b' }]));
    await ok(
      app.rows('players').post(
        '',
        [1, 1, 1, 2].map((team) => ({ teams: team })),
      ),
    );
    await ok(app.rows('goals').post('', [{ players: 1 }, { players: 4 }]));
    await ok(
      app.rows('fans').post(
        '',
        [1, 1, 2].map((team) => ({ teams: team })),
      ),
    );
    await ok(app.rows('players').delete('3/'));
    await ok(app.rows('teams').delete('?ids=1,2'));
    await ok(app.rows('teams').post('', { name: 'c' }));
    await ok(app.rows('fans').patch('2/', { teams: 3 }));

    const restored = await app.rows('teams').post('1/restore/');
    expect(restored.body).toMatchObject({ data: { id: 1, name: 'a' }, changed_count: 5, left_deleted_count: 0 });
    expect(await all(app, 'players', 'goals', 'fans')).toEqual([
      [
        { id: 1, teams: 1 },
        { id: 2, teams: 1 },
      ],
      [{ id: 1, players: 1 }],
      [
        { id: 1, teams: 1 },
        { id: 2, teams: 3 },
        { id: 3, teams: null },
      ],
    ]);
    expect((await app.rows('teams').get('1/history/')).data.map(({ operation }) => operation)).toEqual([
      'create',
      'delete',
      'restore',
    ]);
    expect((await app.rows('teams').post('1/restore/')).status).toBe(409);
    expect((await app.rows('teams').post('9/restore/')).status).toBe(404);
    expect((await app.rows('players').post('4/restore/')).status).toBe(409);
  });

  test('brings an edge back once both of its ends are', async () => {
    const app = await createApp(admin, { teams: { ...teams, hierarchy: true } }, provider);
    await ok(app.rows('teams').post('', [{}, {}, {}]));
    const edges = (
      await ok(
        app.rows('teams_edges').post('', [
          { from_id: 2, to_id: 1 },
          { from_id: 3, to_id: 2 },
        ]),
      )
    ).data;
    await ok(app.rows('teams').delete('?ids=1,2'));
    expect((await app.rows('teams').post('2/restore/')).body.left_deleted_count).toBe(1);
    expect(await all(app, 'teams_edges')).toEqual([[edges[1]]]);
    await ok(app.rows('teams').post('1/restore/'));
    expect(await all(app, 'teams_edges')).toEqual([edges]);
  });

  test("puts a row back as it was, by position or time, under today's names and types", async () => {
    const app = await createApp(admin, { teams }, provider);
    const rows = app.rows('teams');
    const before = positionOf(await ok(rows.post('', { name: 'x' }))) - 1;
    const then = positionOf(await ok(rows.patch('1/', { name: '10' })));
    for (const name of ['20', '30']) await ok(rows.patch('1/', { name }));
    const fields = [id, { name: 'code', type: 'integer', 'x-rename-from': 'name' }];
    await ok(app.table('teams').patch('', { json_schema: { fields, primaryKey: ['id'] } }));

    expect((await rows.post('1/restore/', { as_of: then })).data).toEqual({ id: 1, code: 10 });
    const { time } = (await rows.get('1/history/')).data[3];
    expect((await rows.post('1/restore/', { as_of: time })).data).toEqual((await rows.get('1/', { as_of: time })).data);
    expect((await rows.with({ 'if-match': '"1"' }).post('1/restore/', { as_of: then })).status).toBe(412);
    expect((await rows.post('1/restore/', { as_of: before })).body).toMatchObject({ status: 'success', data: null });
    expect(await all(app, 'teams')).toEqual([[]]);
  });

  test('puts a table back in one commit, with its edges and swapped unique values', async () => {
    const app = await createApp(admin, { teams: { ...teams, hierarchy: true } }, provider);
    const rows = app.rows('teams');
    await ok(
      rows.post(
        '',
        ['a', 'b', 'c', 'd'].map((name) => ({ name })),
      ),
    );
    const then = positionOf(
      await ok(
        app.rows('teams_edges').post('', [
          { from_id: 2, to_id: 1 },
          { from_id: 3, to_id: 1 },
        ]),
      ),
    );
    const before = await all(app, 'teams', 'teams_edges');
    await ok(
      rows.patch('', [
        { id: 1, name: 'b' },
        { id: 2, name: 'a' },
      ]),
    );
    await ok(rows.delete('3/'));
    await ok(rows.post('', { name: 'c' }));
    await ok(app.rows('teams_edges').patch('1/', { from_id: 1, to_id: 2 }));

    const commits = (await app.commits()).length;
    expect((await app.table('teams').post('restore/', { as_of: then })).data).toEqual({
      as_of: then,
      restored_count: 5,
      deleted_count: 1,
    });
    expect([await all(app, 'teams', 'teams_edges'), (await app.commits()).length]).toEqual([before, commits + 1]);
    await app.rebuild();
    expect(await all(app, 'teams', 'teams_edges')).toEqual(before);
    expect((await app.table('teams').post('restore/', { as_of: then })).data.restored_count).toBe(0);
  });
});

test("a restore that would break one of today's constraints, or names the future, changes nothing", async () => {
  const app = await createApp(admin, { teams, players: under('NO ACTION', 'teams') });
  const rows = app.rows('teams');
  const then = positionOf(await ok(rows.post('', [{ name: 'far too long' }, { name: 'b' }])));
  await ok(
    rows.patch('', [
      { id: 1, name: 'a' },
      { id: 2, name: 'z' },
    ]),
  );
  await ok(rows.post('', { name: 'b' }));
  await ok(app.rows('players').post('', { teams: 3 }));
  const fields = [id, { name: 'name', type: 'string', constraints: { unique: true, maxLength: 5 } }];
  await ok(app.table('teams').patch('', { json_schema: { fields, primaryKey: ['id'] } }));

  const commits = await app.commits();
  for (const [path, as_of, status, cause] of [
    ['data/1/restore/', then, 409, "field 'name'"],
    ['data/2/restore/', then, 409, 'unique'],
    ['data/3/restore/', then, 409, "'players'"],
    ['restore/', then, 409, 'in row 1'],
    ['restore/', 1e12, 400, 'future'],
    ['restore/', 'last week', 400, 'a position, or a time'],
    ['restore/', undefined, 409, 'not deleted'],
  ] as const) {
    expect((await app.table('teams').post(path, { as_of })).body).toMatchObject({
      status_code: status,
      message: expect.stringContaining(cause),
    });
  }
  expect(await app.commits()).toEqual(commits);
});

test('a row that a table restore deletes takes nothing along by a key that it hands back', async () => {
  const byName = (onDelete: string) => ({
    fields: [id, { name: 'team', type: 'string' }],
    primaryKey: ['id'],
    foreignKeys: [{ fields: ['team'], reference: { resource: 'teams', fields: ['name'] }, 'x-actions': { onDelete } }],
  });
  const app = await createApp(admin, { teams, players: byName('CASCADE'), fans: byName('SET NULL') });
  await ok(app.rows('teams').post('', { name: 'a' }));
  await ok(app.rows('players').post('', { team: 'a' }));
  const then = positionOf(await ok(app.rows('fans').post('', { team: 'a' })));
  const before = await all(app, 'teams', 'players', 'fans');
  await ok(app.rows('teams').delete('1/'));
  await ok(app.rows('teams').post('', [{ name: 'a' }, { name: 'b' }]));
  await ok(app.rows('players').post('', { team: 'b' }));

  await ok(app.table('teams').post('restore/', { as_of: then }));
  expect(await all(app, 'teams', 'players', 'fans')).toEqual(before);
});

test('a restore needs history, and the write that it amounts to', async () => {
  const [app, user] = [await createApp(admin, { teams }), await createUser(admin)];
  const then = positionOf(
    await ok(
      app.rows('teams').post('', [{ name: 'mine-1' }, { name: 'secret' }, { name: 'mine-3' }, { name: 'hidden' }]),
    ),
  );
  await ok(
    app.rows('teams').patch('', [
      { id: 1, name: 'mine-x' },
      { id: 2, name: 'mine-y' },
    ]),
  );
  await ok(app.rows('teams').delete('?ids=3,4'));
  const statusesUnder = async (actions: string[]) => {
    await savePolicy(
      app,
      tablePolicy('teams', [allow(actions, 'R.attr.name != null && R.attr.name.startsWith("mine")')]),
    );
    return Promise.all(
      [1, 2, 3, 4].map(
        async (row) => (await user.in(app).rows('teams').post(`${row}/restore/`, { as_of: then })).status,
      ),
    );
  };
  expect(await statusesUnder(['read', 'update', 'create'])).toEqual([403, 403, 403, 403]);
  expect(await statusesUnder(['read', 'history', 'update'])).toEqual([200, 403, 403, 404]);
  expect(await statusesUnder(['read', 'history', 'create'])).toEqual([403, 403, 200, 404]);
});

test('an app, a datasource and a table are undeleted with what went with them', async () => {
  const app = await createApp(admin, {
    teams: { ...teams, hierarchy: true },
    players: under('NO ACTION', 'teams'),
    old: teams,
  });
  await ok(app.rows('teams').post('', { name: 'a' }));
  await ok(app.rows('players').post('', { teams: 1 }));
  const before = await all(app, 'teams', 'players', 'teams_edges');
  await ok(app.table('old').delete());

  for (const path of ['', 'datasources/flat-table/']) {
    await ok(app.api.delete(path));
    expect((await app.api.post(`${path}restore/`)).data.is_active).toBe(true);
    expect([await all(app, 'teams', 'players', 'teams_edges'), (await app.rows('old').get()).status]).toEqual([
      before,
      404,
    ]);
  }

  await ok(app.table('players').delete());
  await ok(app.rows('teams').delete('1/'));
  await ok(app.table('teams').delete());
  expect((await app.table('players').post('restore/')).body.message).toContain("'teams', which must be restored first");
  await ok(app.table('teams').post('restore/'));
  expect((await app.table('players').post('restore/')).body.message).toContain("1 row(s) of 'teams'");
  await ok(app.rows('teams').post('1/restore/'));
  await ok(app.table('players').post('restore/'));
  expect(await all(app, 'teams', 'players', 'teams_edges')).toEqual(before);
  expect((await app.rows('teams').delete('1/')).status).toBe(409);

  await ok(app.api.post('datatables/', { name: 'old', json_schema: teams }));
  expect((await app.table('old').post('restore/')).body.message).toContain('is in use');
});

test('a table moves between providers while it is read and written', async () => {
  const app = await createApp(admin, { teams: { ...teams, hierarchy: true } });
  await ok(app.api.post('datasources/', { name: 'loose', provider_type: 'jsonb' }));
  const rows = app.rows('teams');
  const then = positionOf(await ok(rows.post('', [{ name: 'a' }, { name: 'b' }])));
  await ok(app.rows('teams_edges').post('', { from_id: 2, to_id: 1 }));
  const traffic = (async () => {
    for (let n = 1; n <= 20; n++) {
      await ok(rows.patch('1/', { name: `n${n}` }));
      expect((await ok(rows.get())).data.map(({ name }) => name)).toEqual([`n${n}`, 'b']);
    }
  })();
  expect((await app.table('teams').post('move/', { datasource: 'loose' })).data).toMatchObject({
    provider_type: 'jsonb',
    datasource_slug: 'loose',
  });
  await traffic;
  expect((await app.table('teams_edges').get()).data.provider_type).toBe('jsonb');

  await ok(rows.patch('2/', { colour: 'red' }));
  const back = () => app.table('teams').post('move/', { datasource: 'flat-table' });
  expect((await back()).body).toMatchObject({
    status_code: 409,
    errors: { colour: [expect.stringContaining('row 2')] },
  });
  await ok(rows.patch('2/', { colour: null }));
  await ok(back());
  await app.rebuild();
  expect((await rows.get('', { as_of: then })).data).toEqual([
    { id: 1, name: 'a' },
    { id: 2, name: 'b' },
  ]);
  expect((await rows.get('1/?include=descendants')).body.children).toMatchObject([{ id: 2 }]);
});
