import { describe, expect, test } from 'vitest';
import { createApp, ok, positionOf, PROVIDERS } from '../support/api.js';
import { field, refersTo } from '../support/descriptors.js';
import { loadApp, onEachProvider, sharedAdmin } from './queries/fixture.js';

const keyed = (more, fields = [field('name')]) => ({
  fields: [field('id', 'integer'), ...fields],
  primaryKey: ['id'],
  ...more,
});
const TYPES = [
  { name: 'manager', inverse: 'reports', constraints: { max_outgoing: 1 } },
  {
    name: 'mentor',
    inverse: 'mentees',
    constraints: { max_incoming: 2, acyclic: false },
    metadata: { fields: [field('since', 'date')] },
  },
];
const STAFF = keyed({ hierarchy: true, graph: { enabled: true, types: TYPES } });
const people = (count) => Array.from({ length: count }, (_, n) => ({ name: `P${n + 1}` }));
const edge = (from_id, to_id, type = 'manager') => ({ from_id, to_id, type });
const brief = (rows) => rows.map(({ id, _depth }) => `${id}@${_depth}`).join(' ');
const outline = (nodes, key = 'children') =>
  nodes.map((node) => (node[key].length > 0 ? `${node.id}(${outline(node[key], key)})` : node.id)).join(' ');

//  1 ─┬─ 2 ─┬─ 4 ── 6      5 is the mentor of 4, and 7 stands alone.
//     │     └─ 5
//     └─ 3
const BOSSES = [null, 1, 1, 2, 2, 4, null];

onEachProvider(
  {
    staff: { schema: STAFF, rows: people(7) },
    teams: {
      schema: keyed({ foreignKeys: [refersTo('boss', '')] }, [field('boss', 'integer')]),
      rows: BOSSES.map((boss) => ({ boss })),
    },
  },
  (loaded) => {
    const get = async (table, path) => (await ok(loaded.app.rows(table).get(path))).body;

    test('include lists the rows that a row reaches, by label', async () => {
      expect(await get('staff', '1?include=descendants&depth=1')).toMatchObject({
        data: { id: 1, name: 'P1' },
        reports: [
          { id: 2, name: 'P2', _depth: 1, _relationship_type: 'manager' },
          { id: 3, name: 'P3', _depth: 1, _relationship_type: 'manager' },
        ],
        mentees: [],
      });
      expect(brief((await get('staff', '1/?include=descendants')).reports)).toBe('2@1 3@1 4@2 5@2 6@3');
      expect(brief((await get('staff', '1/?include=descendants&algorithm=dfs')).reports)).toBe('2@1 4@2 6@3 5@2 3@1');
      expect((await get('staff', '1/?include=descendants&depth=0')).reports).toEqual([]);
      const both = await get('staff', '4/?include=both');
      expect([both.manager, both.mentor, both.reports].map(brief)).toEqual(['2@1 1@2', '5@1', '6@1']);
      const mentors = await get('staff', '4/?include=both&relationship_type=mentor&fields=name');
      expect([mentors.mentor, mentors.manager]).toEqual([
        [{ name: 'P5', _depth: 1, _relationship_type: 'mentor' }],
        undefined,
      ]);
    });

    test.each(['staff', 'teams'])('%s as trees', async (table) => {
      const tree = await get(table, '1/?format=tree');
      expect([outline(tree.data), tree.total, tree.data[0]._depth]).toEqual(['1(2(4(6) 5) 3)', 6, 0]);
      expect(outline((await get(table, '1/?format=tree&depth=1')).data)).toBe('1(2 3)');
      expect(outline((await get(table, '5/?format=tree&include=ancestors')).data, 'parents')).toBe('5(2(1))');
      expect(outline((await get(table, '?format=tree')).data)).toBe('1(2(4(6) 5) 3) 7');
      expect(outline((await get(table, '?format=tree&id__in=2,3,5,6&ordering=-id')).data)).toBe('6 3 2(5)');
    });

    test.each(['staff', 'teams'])('shortest paths in %s', async (table) => {
      const path = async (ends) => brief((await get(table, ends)).data);
      expect(await path('6/path/3/')).toBe('6@0 4@1 2@2 1@3 3@4');
      expect(await path('1/path/6/?include=descendants')).toBe('1@0 2@1 4@2 6@3');
      expect(await path('2/path/2/')).toBe('2@0');
      for (const none of ['1/path/7/', '1/path/6/?include=ancestors', '6/path/3/?depth=3'])
        expect(await path(none)).toBe('');
    });

    test('a foreign key to the same table has the labels parent and children', async () => {
      const { parent, children } = await get('teams', '2/?include=both');
      expect([brief(parent), brief(children)]).toEqual(['1@1', '4@1 5@1 6@2']);
      const { data } = await get('teams', '?include=descendants&depth=1&id__lte=2');
      expect(data.map((row) => brief(row.children))).toEqual(['2@1 3@1', '4@1 5@1']);
    });

    test('the graph format gives nodes and the edges between them', async () => {
      const pairs = ({ data }) => data.edges.map(({ from, to }) => `${from}>${to}`).join(' ');
      const whole = await get('staff', '?format=graph');
      expect([whole.total, pairs(whole)]).toEqual([7, '2>1 3>1 4>2 5>2 6>4 4>5']);
      expect(whole.data.edges[0]).toMatchObject({ id: 1, from_id: 2, to_id: 1, type: 'manager', metadata: {} });
      expect(pairs(await get('staff', '?format=graph&graph_types=mentor'))).toBe('4>5');
      expect(pairs(await get('staff', '4/?format=graph&depth=1'))).toBe('4>2 5>2 6>4 4>5');
      expect(pairs(await get('teams', '?format=graph&id__lte=3'))).toBe('2>1 3>1');
    });

    test.each([
      ['staff', '1/?include=cousins', 400, 'include'],
      ['staff', '1/?include=both&depth=11', 400, 'VARVE_GRAPH_MAX_DEPTH'],
      ['staff', '1/?include=both&depth=-1', 400, 'depth'],
      ['staff', '?format=graph&graph_types=rival', 400, 'rival'],
      ['staff', '?format=tree&_aggregate=count(*)', 400, '_aggregate'],
      ['staff', '1/path/99/', 404, 'not found'],
      ['staff_edges', '1/?format=tree', 400, 'cannot be traversed'],
    ])('%s %s is refused', async (table, path, status, word) => {
      const reply = await loaded.app.rows(table).get(path);
      expect([reply.status, reply.body.message]).toEqual([status, expect.stringContaining(word)]);
    });
  },
  ({ app }) =>
    ok(
      app
        .rows('staff_edges')
        .post('', [...BOSSES.flatMap((boss, n) => (boss ? edge(n + 1, boss) : [])), edge(4, 5, 'mentor')]),
    ),
);

describe.each(PROVIDERS)('edges on %s', (provider) => {
  async function staff(schema = STAFF, count = 6) {
    const { app } = await loadApp(provider, { staff: { schema, rows: people(count) } });
    const edges = app.rows('staff_edges');
    const change = (json_schema, query = '') => app.table('staff').patch(query, { json_schema });
    return {
      app,
      edges,
      change,
      nodes: app.rows('staff'),
      statusOf: async (body) => (await edges.post('', body)).status,
    };
  }

  test('each rule refuses what breaks it', async () => {
    const { edges, statusOf } = await staff();
    await ok(edges.post('', [edge(2, 1), edge(3, 2), edge(4, 3)]));
    expect(await statusOf(edge(5, 1, 'rival'))).toBe(400);
    expect(await statusOf(edge(5, 5))).toBe(400);
    expect(await statusOf({ ...edge(5, 1, 'mentor'), metadata: { since: 'ever' } })).toBe(400);
    expect(await statusOf(edge(5, 99))).toBe(409);
    expect(await statusOf(edge(2, 1))).toBe(409);
    expect((await edges.post('', edge(2, 5))).body.message).toContain('max_outgoing');
    expect((await edges.post('', edge(1, 4))).body.message).toContain('cycle');
    expect(await statusOf([edge(5, 6), edge(6, 5)])).toBe(409);
    expect((await edges.patch('1/', { to_id: 4 })).status).toBe(409);
    expect(await statusOf([edge(1, 2, 'mentor'), edge(2, 1, 'mentor'), edge(3, 1, 'mentor')])).toBe(201);
    expect((await edges.post('', edge(4, 1, 'mentor'))).body.message).toContain('max_incoming');
    // Judged as a whole: either half alone would break a rule.
    await ok(
      edges.patch('', [
        { id: 1, from_id: 1, to_id: 2 },
        { id: 2, from_id: 2, to_id: 3 },
      ]),
    );
  });

  test('the rules hold under concurrent requests', async () => {
    const { statusOf } = await staff();
    const statuses = async (list) => (await Promise.all(list.map(statusOf))).sort();
    expect(await statuses([edge(1, 2), edge(2, 3), edge(3, 1)])).toEqual([201, 201, 409]);
    expect(await statuses([edge(6, 1), edge(6, 2), edge(6, 3)])).toEqual([201, 409, 409]);
  });

  test('deleting a row deletes its edges, and the past still has both', async () => {
    const { edges, nodes } = await staff(keyed({ hierarchy: true }));
    const linked = await ok(
      edges.post('', [
        { from_id: 2, to_id: 1 },
        { from_id: 3, to_id: 2 },
      ]),
    );
    expect(linked.data[0]).toEqual({
      id: 1,
      ...edge(2, 1, 'parent'),
      metadata: {},
      created_at: expect.stringMatching(/^2.*Z$/),
    });
    await ok(nodes.delete('2/'));
    expect((await edges.get()).data).toEqual([]);
    expect(outline((await nodes.get('1/', { format: 'tree', as_of: positionOf(linked) })).data)).toBe('1(2(3))');
  });

  test('the edges routes spell the same writes', async () => {
    const { app, edges } = await staff();
    const older = app.table('staff').at('edges/');
    expect((await older.post('', { from: 2, to: 1, type: 'manager' })).data).toMatchObject({
      id: 1,
      from: 2,
      from_id: 2,
    });
    await ok(older.post('', [edge(3, 1), edge(4, 1), edge(5, 1)]));
    expect((await older.patch('1/', { to: 3 })).data.to_id).toBe(3);
    expect((await older.get('?to=3')).data).toMatchObject([{ id: 1, from: 2 }]);
    expect((await older.with({ 'if-match': '"9"' }).delete('', { edge_ids: [1] })).status).toBe(400);
    expect((await older.delete('', { edge_ids: [1, 99] })).body.deleted_count).toBe(1);
    expect((await edges.delete('', { edge_ids: [2] })).body.deleted_count).toBe(1);
    expect((await older.delete('3/')).status).toBe(204);
    expect((await older.get()).body.total).toBe(1);
  });

  test('a dense graph with cycles is walked once', async () => {
    const { edges, nodes } = await staff(keyed({ graph: { enabled: true } }), 60);
    const ids = people(60).map((_, n) => n + 1);
    await ok(
      edges.post(
        '',
        ids.flatMap((from) => ids.flatMap((to) => (from === to ? [] : edge(from, to, 'knows')))),
      ),
    );
    expect((await nodes.get('1/?include=ancestors')).body.knows.map(({ _depth }) => _depth)).toEqual(Array(59).fill(1));
    expect((await nodes.get('?format=tree')).body.total).toBe(60);
    expect((await nodes.get('?include=ancestors')).body.message).toContain('VARVE_MAX_TRAVERSAL_STEPS');
  });

  test('the edges follow their table through schema changes', async () => {
    const { app, edges, nodes, change, statusOf } = await staff(keyed({}));
    const graph = (constraints) => ({ graph: { types: [{ name: 'likes', constraints }] } });
    await ok(change(keyed(graph({}))));
    await ok(edges.post('', [edge(1, 2, 'likes'), edge(2, 1, 'likes'), edge(1, 3, 'likes')]));
    expect((await change(keyed(graph({ acyclic: true })))).data.conflicts).toMatchObject([
      { table: 'staff_edges', count: 2 },
    ]);
    expect((await change(keyed(graph({ max_outgoing: 1 })))).data.conflicts).toMatchObject([
      { field: 'from_id', count: 1 },
    ]);
    expect((await change(keyed({ hierarchy: true }))).data.conflicts).toMatchObject([{ field: 'type', count: 3 }]);

    await ok(change({ ...keyed(graph({ max_outgoing: 2 })), fields: [field('id'), field('name')] }));
    expect(await statusOf(edge('1', '4', 'likes'))).toBe(409);
    await app.rebuild();
    expect(brief((await nodes.get('2/?include=ancestors')).body.likes)).toBe('1@1 3@2');

    expect((await app.table('staff_edges').delete()).status).toBe(409);
    expect((await app.table('staff_edges').patch('', { name: 'links' })).status).toBe(409);
    await ok(app.table('staff').patch('', { name: 'crew' }));
    expect((await app.rows('crew_edges').get()).body.total).toBe(3);
    const plain = { json_schema: { fields: [field('id'), field('name')], primaryKey: 'id' } };
    expect((await app.table('crew').patch('', plain)).data.data_loss).toMatchObject([{ count: 3 }]);
    await ok(app.table('crew').patch('?allow_data_loss=true', plain));
    expect((await app.rows('crew_edges').get()).status).toBe(404);
  });
});

test('a package that lists the edge table imports as the same graph, and is deleted as one', async () => {
  const admin = await sharedAdmin();
  const first = await createApp(admin, { staff: STAFF });
  const staff_edges = (await first.table('staff_edges').get()).data.json_schema;
  const second = await createApp(admin, { staff_edges, staff: STAFF });
  await ok(second.rows('staff').post('', people(2)));
  expect((await second.rows('staff_edges').post('', [edge(1, 2), edge(2, 1)])).status).toBe(409);
  await ok(second.table('staff').delete());
  expect((await second.table('staff_edges').get()).status).toBe(404);
});

test.each([
  ['string', ['a,b', '"', 'NULL']],
  ['datetime', ['2024-01-01T00:00:00Z', '2024-01-01T00:00:00.5Z', '2025-01-01T00:00:00Z']],
  ['integer', ['9007199254740993', '9007199254740992', '-1']],
])('rows with keys of type %s are traversed', async (type, [top, middle, bottom]) => {
  for (const provider of PROVIDERS) {
    const schema = { fields: [field('id', type), field('n', 'integer')], primaryKey: 'id', hierarchy: true };
    const { app } = await loadApp(provider, {
      staff: { schema, rows: [top, middle, bottom].map((id, n) => ({ id, n })) },
    });
    await ok(app.rows('staff_edges').post('', [edge(middle, top, 'parent'), edge(bottom, middle, 'parent')]));
    const { body } = await ok(app.rows('staff').get(`${encodeURIComponent(top!)}/?include=descendants`));
    expect(body.children.map(({ n }) => n)).toEqual([1, 2]);
  }
});
