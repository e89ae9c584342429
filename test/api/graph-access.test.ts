import { describe, expect, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { ok, PROVIDERS } from '../support/api.js';
import { field, refersTo } from '../support/descriptors.js';
import { loadApp, sharedAdmin } from './queries/fixture.js';

const fields = [field('id', 'integer'), field('kind'), field('up', 'integer')];
// 1 ← 2 ← 3 ← 4, and 1 ← 5. The caller may not read 3, and may update only 5 and 6.
const KINDS = ['open', 'open', 'secret', 'open', 'mine', 'mine'];
const UP = [null, 1, 2, 3, 1, null];
const rows = KINDS.map((kind, n) => ({ kind, up: UP[n] }));
const RULES = [
  allow(['read', 'history'], 'R.attr.kind != "secret"'),
  allow(['update', 'delete'], 'R.attr.kind == "mine"'),
];
const ids = (list) => list.map(({ id }) => id);

describe.each(PROVIDERS)('%s', (provider) => {
  async function guarded() {
    const { app } = await loadApp(provider, {
      linked: { schema: { fields, primaryKey: 'id', hierarchy: true }, rows },
      keyed: { schema: { fields, primaryKey: 'id', foreignKeys: [refersTo('up', '')] }, rows },
    });
    await ok(
      app.rows('linked_edges').post(
        '',
        UP.flatMap((to_id, n) => (to_id ? { from_id: n + 1, to_id } : [])),
      ),
    );
    const caller = (await createUser(await sharedAdmin())).in(app);
    expect((await caller.rows('linked_edges').get()).status).toBe(403);
    for (const table of ['linked', 'keyed']) await savePolicy(app, tablePolicy(table, RULES));
    return { app, caller, edges: caller.rows('linked_edges') };
  }

  test('a traversal neither shows nor passes through a hidden row', async () => {
    const { caller, edges } = await guarded();
    for (const nodes of [caller.rows('linked'), caller.rows('keyed')]) {
      expect(ids((await nodes.get('1/?include=descendants')).body.children)).toEqual([2, 5]);
      expect((await nodes.get('4/?include=ancestors')).body.parent).toEqual([]);
      expect((await nodes.get('4/path/1/')).data).toEqual([]);
      expect((await nodes.get('3/?format=tree')).status).toBe(404);
      expect(ids((await nodes.get('?format=tree')).data)).toEqual([1, 4, 6]);
      expect((await nodes.get('?format=graph')).data.edges.map(({ from }) => from)).toEqual([2, 5]);
    }
    expect(ids((await edges.get()).data)).toEqual([1, 4]);
    expect((await edges.get('?_aggregate=count(*)')).data).toEqual([{ count: 2 }]);
    expect((await edges.get('2/')).status).toBe(404);
    expect((await edges.get('2/history/')).status).toBe(403);
  });

  test('changing an edge needs both ends in sight, and the right to update its from row', async () => {
    const { app, caller, edges } = await guarded();
    const create = async (from_id, to_id) => (await edges.post('', { from_id, to_id })).status;
    expect([await create(6, 2), await create(2, 6), await create(6, 3), await create(6, 99)]).toEqual([
      201, 403, 404, 404,
    ]);
    expect((await edges.patch('4/', { from_id: 4 })).status).toBe(403);
    expect((await edges.patch('1/', { from_id: 6 })).status).toBe(403);
    expect([(await edges.delete('1/')).status, (await edges.delete('2/')).status]).toEqual([403, 404]);
    expect((await edges.delete('?ids=2,3,4')).body.deleted_count).toBe(1);

    await ok(app.rows('linked_edges').post('', { from_id: 3, to_id: 6 }));
    await ok(caller.rows('linked').delete('6/'));
    expect(ids((await app.rows('linked_edges').get()).data)).toEqual([1, 2, 3]);
  });

  test('a policy follows a renamed field, which cannot be dropped or retyped', async () => {
    const { app, caller } = await guarded();
    const change = (kind) =>
      app.table('linked').patch('?allow_data_loss=true', {
        json_schema: { fields: [fields[0], ...kind], primaryKey: 'id', hierarchy: true },
      });
    expect([(await change([])).status, (await change([field('kind', 'any')])).status]).toEqual([409, 409]);
    await ok(change([field('sort', 'string', { 'x-rename-from': 'kind' })]));
    expect(ids((await caller.rows('linked').get()).data)).toEqual([1, 2, 4, 5, 6]);
  });
});
