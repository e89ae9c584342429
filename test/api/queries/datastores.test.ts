import { beforeAll, describe, expect, test } from 'vitest';
import { createApp, ok } from '../../support/api.js';
import { sharedAdmin } from './fixture.js';

async function appWith(...datastores) {
  const app = await createApp(await sharedAdmin());
  for (const name of datastores) await ok(app.api.post('datastores', { name }));
  return {
    ...app,
    store: (name) => app.api.at(`datastores/${name}/data/`),
    find: async (match) => (await ok(app.api.post('query', { $find: match }))).data,
  };
}

const refTo = ({ _datastore, _id }) => ({ _datastore, _id });

test('a datastore keeps any JSON, and is a table too', async () => {
  const app = await appWith('todos');
  const created = await app.store('todos').post('', { title: 'Sow', when: { month: 3 }, done: false });
  const row = {
    _id: expect.any(String),
    _datastore: 'todos',
    _refs: [],
    _refBy: [],
    title: 'Sow',
    when: { month: 3 },
    done: false,
  };
  expect([created.status, created.data]).toEqual([201, row]);
  const { _id } = created.data;
  expect((await app.store('todos').get(_id)).data).toEqual(created.data);

  const changed = await app.store('todos').put(_id, { ...created.data, done: true, when: null });
  expect(changed.data).toEqual({ _id, _datastore: 'todos', _refs: [], title: 'Sow', done: true });
  expect((await app.store('todos').with({ 'if-match': '"1"' }).put(_id, { done: false })).status).toBe(412);
  expect((await app.store('todos').get('?done=true')).data).toMatchObject([{ _id }]);
  expect((await app.rows('todos').get(`${_id}/history/`)).data).toHaveLength(2);

  expect((await app.store('todos').delete(_id)).status).toBe(204);
  expect((await app.store('todos').get(_id)).status).toBe(404);
  expect((await app.api.post('datastores', { name: 'todos' })).status).toBe(409);
  expect((await app.api.get('datastores')).data).toEqual([{ name: 'todos' }]);
  expect((await app.api.delete('datastores/todos')).status).toBe(204);
  expect((await app.store('todos').get()).status).toBe(404);
});

describe('references', () => {
  let app, garden, kitchen, sow, cook;

  beforeAll(async () => {
    app = await appWith('lists', 'todos');
    const create = async (name, row) => (await ok(app.store(name).post('', row))).data;
    garden = await create('lists', { name: 'garden' });
    kitchen = await create('lists', { name: 'kitchen' });
    sow = await create('todos', { n: 1, _refs: [refTo(garden), refTo(kitchen), refTo(garden)] });
    cook = await create('todos', { n: 2, _refs: [refTo(kitchen)] });
  });

  test('are read from both sides, also after a rebuild', async () => {
    expect(sow._refs).toEqual([refTo(garden), refTo(kitchen)]);
    const lists = async () => (await app.store('lists').get('?ordering=name')).data;
    const before = await lists();
    expect(before[0]._refBy).toEqual([refTo(sow)]);
    expect(before[1]._refBy).toEqual([sow, cook].map(refTo).sort((one, other) => (one._id < other._id ? -1 : 1)));
    await app.rebuild();
    expect(await lists()).toEqual(before);
  });

  test('can be searched from both sides', async () => {
    const numbers = async (match) => (await app.find({ _datastore: 'todos', ...match })).map(({ n }) => n).sort();
    expect(await numbers({ _refs: kitchen._id })).toEqual([1, 2]);
    expect(await numbers({ _refs: [refTo(kitchen), garden._id] })).toEqual([1]);
    expect(await numbers({ $not: { _refs: garden._id }, n: { $gt: 0 } })).toEqual([2]);
    expect(await numbers({ _refs: { _datastore: 'todos', _id: garden._id } })).toEqual([]);
    expect((await app.store('lists').get(`?_refBy=${cook._id}`)).data).toMatchObject([{ name: 'kitchen' }]);
    expect(await app.find({ _datastore: 'lists', _refBy: cook._id })).toMatchObject([{ name: 'kitchen' }]);
  });

  test.each([
    [{ _refs: [{ _datastore: 'lists', _id: 'none' }] }, 409, 'none'],
    [{ _refs: [{ _datastore: 'none', _id: 'x' }] }, 409, 'none'],
    [{ _refs: [5] }, 400, '_refs'],
    [{ _refs: [{ _datastore: 'lists', _id: '\0' }] }, 400, '_refs'],
    [{ _refBy: [{ _datastore: 'lists', _id: 'x' }] }, 400, '_refBy'],
  ])('%j is refused', async (row, status, cause) => {
    const reply = await app.store('todos').post('', row);
    expect([reply.status, reply.body.message]).toEqual([status, expect.stringContaining(cause)]);
    expect((await app.store('todos').get()).body.total).toBe(2);
  });

  test('outlast other changes, and end with the row that they lead to', async () => {
    expect((await app.store('todos').put(sow._id, { n: 3 })).data._refs).toEqual(sow._refs);
    await ok(app.store('lists').delete(garden._id));
    expect((await app.store('todos').get(sow._id)).data._refs).toEqual([refTo(kitchen)]);
    expect((await app.store('todos').put(cook._id, { _refs: [] })).data._refs).toEqual([]);
    expect((await app.store('lists').get(kitchen._id)).data._refBy).toEqual([refTo(sow)]);
  });
});

describe('@me', () => {
  test('is empty until written, and reading it appends nothing', async () => {
    const app = await appWith();
    const empty = (await app.store('user').get('@me')).data;
    expect(empty).toEqual({ _id: expect.any(String), _datastore: 'user', _refs: [], _refBy: [] });
    expect(await app.commits()).toHaveLength(1);
    await ok(app.store('user').put('@me', { theme: 'dark' }));
    await ok(app.store('user').put('@me', { size: 2 }));
    const own = { ...empty, theme: 'dark', size: 2 };
    expect((await app.store('user').get('@me')).data).toEqual(own);
    expect(await app.find({ _datastore: 'user', _id: '@me' })).toEqual([own]);
  });

  test('can be referred to before it is written', async () => {
    const app = await appWith('todos');
    await ok(app.store('todos').post('', { n: 1 }));
    const { data: mine } = await ok(app.store('todos').post('', { n: 2, _refs: [{ _datastore: 'user', _id: '@me' }] }));
    const { data: me } = await app.store('user').get('@me');
    expect([mine._refs, me._refBy]).toEqual([[refTo(me)], [refTo(mine)]]);
    expect(await app.find({ _datastore: 'todos', _refs: '@me' })).toEqual([mine]);
    await app.rebuild();
    expect((await app.store('user').get('@me')).data).toEqual(me);
  });
});
