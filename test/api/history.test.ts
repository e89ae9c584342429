import { beforeAll, describe, expect, inject, test } from 'vitest';
import { adminOf, createApp, ok, positionOf, PROVIDERS, type Api } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const accounts = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'balance', type: 'number' },
  ],
  primaryKey: ['id'],
};

describe.each(PROVIDERS)("a row's history on %s", (provider) => {
  test('says who changed what and when, through a delete and a rebuild', async () => {
    const app = await createApp(admin, { accounts }, provider);
    const rows = app.rows('accounts');
    const started = new Date().toISOString();
    const writes = [
      await rows.post('', { balance: 1 }),
      await rows.patch('1/', { balance: 2 }),
      await rows.delete('1/'),
      await rows.post('', { id: 1, balance: 3 }),
    ];
    const { data } = await rows.get('1/history/');
    const [one, two, three] = [1, 2, 3].map((balance) => ({ id: 1, balance }));
    expect(data.map(({ operation, before, after }) => [operation, before, after])).toEqual([
      ['create', null, one],
      ['update', one, two],
      ['delete', two, null],
      ['create', null, three],
    ]);
    expect(data.map(({ position }) => position)).toEqual(writes.map(positionOf));
    for (const { time, actor_username } of data) {
      expect([time >= started, time <= new Date().toISOString(), actor_username]).toEqual([true, true, 'admin']);
    }
    await app.rebuild();
    expect((await rows.get('1/history/')).data).toEqual(data);
    expect((await rows.get('1/history/?page=2&page_size=3')).body).toMatchObject({ total: 4, data: [data[3]] });
    expect((await rows.get('2/history/')).status).toBe(404);
  });

  test('keeps every digit, as do the row, a filter and the audit trail', async () => {
    const app = await createApp(admin, { accounts }, provider);
    const row = '{"id":9007199254740993,"balance":987654321987654.54321}';
    await ok(app.rows('accounts').post('', row));
    for (const path of ['9007199254740993/', '?balance=987654321987654.54321', '9007199254740993/history/']) {
      expect((await app.rows('accounts').get(path)).text).toContain(row);
    }
    expect((await admin.get('/api/audit/', { app: app.slug })).text).toContain(row);
  });
});

describe('the audit trail', () => {
  test('lists commits oldest first, and filters them', async () => {
    const app = await createApp(admin, { accounts, others: accounts });
    const first = await app.rows('accounts').with({ 'x-request-id': 'my-request' }).post('', { balance: 1 });
    const other = await app.rows('others').post('', {});
    const last = await app.rows('accounts').patch('1/', { balance: 2 });
    const positions = async (query: object) =>
      (await ok(admin.get('/api/audit/', { app: app.slug, ...query }))).data.map(({ position }) => position);

    const commits = await app.commits();
    expect(commits.map(({ events }) => events[0].type)).toEqual([
      'AppCreated',
      'DatasourceCreated',
      'RowCreated',
      'RowCreated',
      'RowUpdated',
    ]);
    expect(commits[2]).toMatchObject({
      request_id: 'my-request',
      actor_username: 'admin',
      hash: expect.stringMatching(/^[0-9a-f]{64}$/),
    });
    expect(commits[4].events).toMatchObject([
      { app: app.slug, table: 'accounts', values: { id: 1, balance: 2 }, changed: ['balance'] },
    ]);

    expect(await positions({ table: 'accounts', type: 'RowCreated,RowUpdated' })).toEqual(
      [first, last].map(positionOf),
    );
    expect(await positions({ after: positionOf(first), actor: 'admin' })).toEqual([other, last].map(positionOf));
    expect(await positions({ actor: commits[2].actor, page: 2, page_size: 2 })).toEqual([first, other].map(positionOf));
    expect(await positions({ ordering: '-position', page_size: 1 })).toEqual([positionOf(last)]);
    const farEast = new Date(Date.parse(commits[4].time) + 23 * 3_600_000).toISOString().replace('Z', '+23:00');
    expect(await positions({ since: farEast, type: 'RowUpdated' })).toEqual([positionOf(last)]);
    expect(await positions({ until: `2001-01-01T00:00:00.${'1'.repeat(500)}Z` })).toEqual([]);
    expect(await positions({ since: commits[4].time, type: 'RowUpdated' })).toEqual([positionOf(last)]);
    for (const none of [{ until: '2001-01-01' }, { actor: 'nobody' }, { table: 'absent' }])
      expect(await positions(none)).toEqual([]);
  });

  test('never shows a password hash', async () => {
    const { text, data } = await admin.get('/api/audit/?page_size=1');
    expect(data[0].events.map(({ type }) => type)).toEqual(['TenantCreated', 'UserCreated']);
    expect(text).not.toMatch(/scrypt|sealed|password/);
  });

  test.each(['type=Nothing', 'since=yesterday', 'since=2026-02-30', 'after=-1', 'colour=red'])(
    'refuses %s',
    async (query) => {
      expect((await admin.get(`/api/audit/?${query}`)).status).toBe(400);
    },
  );
});
