import { beforeAll, describe, expect, inject, test } from 'vitest';
import { adminOf, createApp, ok, PROVIDERS, type Api, type TestApp } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const id = { name: 'id', type: 'integer' };
const parents = { fields: [id, { name: 'code', type: 'string', constraints: { unique: true } }], primaryKey: ['id'] };

function childrenOf(resource: string, onDelete?: string, field: object = {}) {
  const key = {
    fields: ['parent'],
    reference: { resource, fields: ['id'] },
    ...(onDelete && { 'x-actions': { onDelete } }),
  };
  return { fields: [id, { name: 'parent', type: 'integer', ...field }], primaryKey: ['id'], foreignKeys: [key] };
}

async function pairs(app: TestApp, table: string) {
  return (await ok(app.rows(table).get())).data.map((row) => [row.id, row.parent]);
}

describe.each(PROVIDERS)('foreign keys on %s', (provider) => {
  async function family(onDelete?: string, field?: object, more = {}) {
    const app = await createApp(
      admin,
      { parents, children: childrenOf('parents', onDelete, field), ...more },
      provider,
    );
    await ok(app.rows('parents').post('', [{ code: 'a' }, { code: 'b' }]));
    await ok(app.rows('children').post('', [{ parent: 1 }, { parent: 1 }, { parent: 2 }]));
    return app;
  }

  test('refuse a reference to a missing or deleted row, and allow a null', async () => {
    const app = await family();
    const children = app.rows('children');
    const { status, body } = await children.post('', [{ parent: 1 }, { parent: 9 }]);
    expect([status, body.problems]).toEqual([
      409,
      [{ row: 1, field: 'parent', message: expect.stringContaining("'parents'") }],
    ]);
    expect((await children.patch('1/', { parent: 9 })).status).toBe(409);
    await ok(children.patch('3/', { parent: null }));
    await ok(app.rows('parents').delete('2/'));
    expect((await children.post('', { parent: 2 })).status).toBe(409);
  });

  test.each([undefined, 'RESTRICT'])('with the action %s keep a row that others refer to', async (action) => {
    const app = await family(action);
    expect((await app.rows('parents').delete('1/')).body).toMatchObject({
      status_code: 409,
      message: expect.stringContaining("'children'"),
    });
    expect((await app.rows('parents').delete('?ids=1,2')).status).toBe(409);
    await ok(app.rows('children').delete('?ids=1,2'));
    expect((await app.rows('parents').delete('1/')).status).toBe(204);
  });

  test('cascade through several tables in one commit', async () => {
    const app = await family('CASCADE', {}, { toys: childrenOf('children', 'CASCADE') });
    await ok(app.rows('toys').post('', [{ parent: 2 }, { parent: 3 }]));
    await ok(app.rows('parents').delete('1/'));
    expect([await pairs(app, 'children'), await pairs(app, 'toys')]).toEqual([[[3, 2]], [[2, 3]]]);
    expect((await app.commits()).at(-1).events.map((event) => [event.type, event.table])).toEqual(
      ['parents', 'children', 'children', 'toys'].map((table) => ['RowDeleted', table]),
    );
  });

  test('undo a cascade that reaches a restricted row', async () => {
    const app = await family('CASCADE', {}, { toys: childrenOf('children') });
    await ok(app.rows('toys').post('', { parent: 2 }));
    expect((await app.rows('parents').delete('1/')).status).toBe(409);
    expect(await pairs(app, 'children')).toHaveLength(3);
  });

  test('set null, or set the default if that exists', async () => {
    const nulled = await family('SET NULL');
    await ok(nulled.rows('parents').delete('1/'));
    expect(await pairs(nulled, 'children')).toEqual([
      [1, null],
      [2, null],
      [3, 2],
    ]);

    const defaulted = await family('SET DEFAULT', { default: 2 });
    await ok(defaulted.rows('parents').delete('1/'));
    expect(await pairs(defaulted, 'children')).toEqual([
      [1, 2],
      [2, 2],
      [3, 2],
    ]);
    expect((await defaulted.rows('parents').delete('2/')).status).toBe(409);
  });

  test('to their own table take rows in any order, and cascade round a circle', async () => {
    const app = await createApp(admin, { nodes: childrenOf('', 'CASCADE') }, provider);
    await ok(
      app.rows('nodes').post('', [
        { id: 1, parent: 3 },
        { id: 2, parent: 1 },
        { id: 3, parent: 2 },
        { id: 4, parent: 4 },
      ]),
    );
    await ok(app.rows('nodes').delete('2/'));
    expect(await pairs(app, 'nodes')).toEqual([[4, 4]]);
  });

  test('to a unique field keep it from changing under them', async () => {
    const tags = {
      fields: [id, { name: 'code', type: 'string' }],
      primaryKey: 'id',
      foreignKeys: [{ fields: 'code', reference: { resource: 'parents', fields: 'code' } }],
    };
    const app = await family(undefined, {}, { tags });
    await ok(app.rows('tags').post('', { code: 'a' }));
    expect((await app.rows('parents').patch('1/', { code: 'z' })).status).toBe(409);
    expect((await app.rows('parents').patch('2/', { code: 'z' })).status).toBe(200);
  });

  test('hold when a delete races the creation of a reference', async () => {
    const app = await createApp(admin, { parents, children: childrenOf('parents') }, provider);
    const ids = Array.from({ length: 20 }, (_, index) => index + 1);
    await ok(
      app.rows('parents').post(
        '',
        ids.map(() => ({})),
      ),
    );
    const races = ids.map(async (parent) => {
      const calls = [() => app.rows('parents').delete(`${parent}/`), () => app.rows('children').post('', { parent })];
      const replies = await Promise.all((parent % 2 ? calls : calls.reverse()).map((call) => call()));
      return replies.filter(({ status }) => status === 409).length;
    });
    expect(await Promise.all(races)).toEqual(ids.map(() => 1));
  });
});

describe('a transaction', () => {
  async function mixedApp() {
    const app = await createApp(admin, { parents }, 'jsonb');
    await ok(app.api.post('datatables/', { name: 'children', json_schema: childrenOf('parents') }));
    return app;
  }

  test('is one commit across providers, with references checked at its end', async () => {
    const app = await mixedApp();
    const { data } = await ok(
      app.api.post('transactions/', {
        operations: [
          { op: 'create', table: 'children', data: { parent: 7 } },
          { op: 'create', table: 'parents', data: { id: 7, code: 'a' } },
          { op: 'update', table: 'parents', id: 7, data: { code: 'b' } },
          { op: 'upsert', table: 'parents', data: { code: 'c' }, unique_fields: ['code'] },
          { op: 'delete', table: 'parents', id: '8' },
        ],
      }),
    );
    expect(data).toEqual([
      { op: 'create', table: 'children', version: 1, data: { id: 1, parent: 7 } },
      { op: 'create', table: 'parents', version: 1, data: { id: 7, code: 'a' } },
      { op: 'update', table: 'parents', version: 2, data: { id: 7, code: 'b' } },
      { op: 'create', table: 'parents', version: 1, data: { id: 8, code: 'c' } },
      { op: 'delete', table: 'parents', version: 2, data: null },
    ]);
    expect((await app.commits()).at(-1).events).toHaveLength(5);
    expect((await app.rows('parents').get()).data).toEqual([{ id: 7, code: 'b' }]);
  });

  test.each([
    [{ op: 'create', table: 'children', data: { parent: 9 } }, 409],
    [{ op: 'update', table: 'parents', id: 1, data: {}, if_match: 5 }, 412],
    [{ op: 'delete', table: 'parents', id: 2 }, 404],
    [{ op: 'create', table: 'absent', data: {} }, 404],
    [{ op: 'merge', table: 'parents' }, 400],
  ])('with %j changes nothing', async (operation, status) => {
    const app = await mixedApp();
    const operations = [{ op: 'create', table: 'parents', data: {} }, operation];
    expect((await app.api.post('transactions/', { operations })).status).toBe(status);
    expect((await app.rows('parents').get()).data).toEqual([]);
  });
});
