import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allow, allowedOn, createUser, deny, savePolicy, tablePolicy } from '../../support/access.js';
import { adminOf, createApp, ok, positionOf, PROVIDERS } from '../../support/api.js';

const OWN = 'R.attr.owner == P.id';
const TABLES = {
  projects: {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'owner', type: 'string' },
      { name: 'title', type: 'string', constraints: { unique: true } },
      { name: 'budget', type: 'integer', default: 0 },
      { name: 'contact', type: 'string', 'x-restricted': true },
      { name: 'parent_id', type: 'integer' },
    ],
    primaryKey: 'id',
    search_fields: ['title', 'contact'],
    foreignKeys: [
      { fields: 'owner', reference: { resource: 'auth_user', fields: 'id' } },
      { fields: 'parent_id', reference: { resource: '', fields: 'id' } },
    ],
  },
  tasks: {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'project_id', type: 'integer' },
    ],
    primaryKey: 'id',
    foreignKeys: [
      { fields: 'project_id', reference: { resource: 'projects', fields: 'id' }, 'x-actions': { onDelete: 'CASCADE' } },
    ],
  },
};

let admin, ann, bob;

beforeAll(async () => {
  admin = await adminOf(inject('varve'));
  [ann, bob] = await Promise.all([createUser(admin), createUser(admin)]);
});

/** Ann owns 1 and 3, and Bob owns 2, which lies between them. Everybody reads every task. */
async function setUp(provider, rules = [allow(['read', 'create', 'update', 'delete', 'history'], OWN)]) {
  const app = await createApp(admin, TABLES, provider);
  const written = await ok(
    app.rows('projects').post('', [
      { id: 1, owner: ann.id, title: 'apple', budget: 10, contact: 'ann@corp.test' },
      { id: 2, owner: bob.id, title: 'hush', budget: 777, contact: 'bob@corp.test', parent_id: 1 },
      { id: 3, owner: ann.id, title: 'cherry', budget: 30, parent_id: 2 },
    ]),
  );
  await ok(
    app.rows('tasks').post(
      '',
      [1, 2].map((id) => ({ id, project_id: id })),
    ),
  );
  await savePolicy(app, [tablePolicy('projects', rules), tablePolicy('tasks', [allow(['list'])])]);
  const asAnn = ann.in(app);
  return { app, asAnn, projects: asAnn.rows('projects'), position: positionOf(written) };
}

const idsOf = async (request) => (await ok(request)).data.map(({ id }) => id);

describe.each(PROVIDERS)('%s', (provider) => {
  describe.each(['as written', 'after a rebuild'])('reading, %s', (state) => {
    let asAnn, projects, position;
    beforeAll(async () => {
      const made = await setUp(provider);
      ({ asAnn, projects, position } = made);
      if (state !== 'as written') await made.app.rebuild();
    });

    test('lists, totals and aggregates hold only her rows', async () => {
      expect(await idsOf(projects.get())).toEqual([1, 3]);
      expect((await projects.get('', { page_size: 1 })).body.total).toBe(2);
      expect(await idsOf(projects.get('', { filters: { or: [{ id: 2 }, { id: 3 }] } }))).toEqual([3]);
      expect(await idsOf(projects.post('query/', {}))).toEqual([1, 3]);
      expect((await projects.get('', { _aggregate: 'sum(budget)' })).data).toEqual([{ sum_budget: 40 }]);
      expect(await idsOf(projects.get('', { search: 'hush' }))).toEqual([]);
    });

    test('a hidden row looks like one that never was', async () => {
      for (const suffix of ['/', '/history/', `/?as_of=${position}`, '/?include_deleted=true']) {
        const [hidden, absent] = [await projects.get(`2${suffix}`), await projects.get(`9${suffix}`)];
        expect(hidden.status).toBe(404);
        expect(hidden.text.replaceAll("'2'", "'9'")).toBe(absent.text);
      }
      expect(await idsOf(projects.get('', { as_of: position }))).toEqual([1, 3]);
    });

    test('relations neither show a hidden row nor let it be searched', async () => {
      const tasks = asAnn.rows('tasks');
      const populated = (await ok(tasks.get('', { populate: 'project' }))).data;
      expect(populated.map(({ project }) => project?.title ?? null)).toEqual(['apple', null]);
      expect(await idsOf(tasks.get('', { 'project_id.title': 'hush' }))).toEqual([]);
      expect(await idsOf(tasks.get('', { 'project_id.title__null': true }))).not.toContain(1);
      expect(await idsOf(tasks.get('', { ordering: '-project_id.budget' }))).toEqual([1, 2]);
    });

    test('a traversal does not pass through a hidden row', async () => {
      const { text, status } = await projects.get('1/', { include: 'descendants', depth: 5 });
      expect(status).toBe(200);
      expect(text).not.toMatch(/hush|cherry/);
    });

    test('a restricted field is left out, and cannot be queried by', async () => {
      const replies = await Promise.all(
        ['', '1/', '1/history/', `?as_of=${position}`].map((path) => ok(projects.get(path))),
      );
      expect(replies.map(({ text }) => text).join()).not.toMatch(/contact|corp\.test/);
      expect(await idsOf(projects.get('', { search: 'ann@corp.test' }))).toEqual([]);
      const queries = [
        { contact__contains: 'corp' },
        { ordering: 'contact' },
        { _group_by: 'contact', _aggregate: 'count(*)' },
      ];
      for (const query of [...queries, { _aggregate: 'max(contact)' }]) {
        expect((await projects.get('', query)).status, JSON.stringify(query)).toBe(403);
      }
      expect((await asAnn.rows('tasks').get('', { 'project_id.contact': 'ann@corp.test' })).status).toBe(403);
      expect((await asAnn.rows('tasks').get('', { populate: 'project' })).text).not.toContain('corp.test');
    });

    test('an export holds only her rows, without the restricted field', async () => {
      const { text } = await ok(asAnn.table('projects').get('export/', { format: 'csv' }));
      expect(text).toMatch(/apple.*cherry/s);
      expect(text).not.toMatch(/hush|corp\.test/);
    });

    test('a user who is populated is herself, or nobody', async () => {
      expect((await projects.get('1/', { populate: 'owner' })).data.owner).toMatchObject({ username: ann.username });
    });
  });

  describe('writing', () => {
    test("no way of writing reaches another's row, or shows its values", async () => {
      const { app, asAnn, projects } = await setUp(provider);
      const before = (await app.rows('projects').get()).data;
      const transaction = (operation) =>
        asAnn.api.post('transactions/', {
          operations: [
            { op: 'update', table: 'projects', id: 1, data: { budget: 11 } },
            { table: 'projects', ...operation },
          ],
        });
      const attempts = [
        [404, projects.patch('2/', { budget: 1 })],
        [404, projects.with({ 'if-match': '"7"' }).patch('2/', { budget: 1 })],
        [404, projects.delete('2/')],
        [
          404,
          projects.patch('', [
            { id: 1, budget: 11 },
            { id: 2, budget: 1 },
          ]),
        ],
        [404, transaction({ op: 'delete', id: 2 })],
        [403, transaction({ op: 'create', data: { owner: bob.id } })],
        [403, projects.post('', { owner: bob.id })],
        [403, projects.post('', [{ owner: ann.id }, {}])],
        [403, projects.patch('1/', { owner: bob.id })],
        [403, projects.patch('1/', { contact: 'x' })],
        [403, projects.post('', { owner: ann.id, contact: 'x' })],
        [409, projects.post('upsert/', { id: 2, owner: ann.id })],
        [409, projects.post('upsert/?unique_fields=title', { title: 'hush', owner: ann.id })],
        [409, projects.delete('1/')],
        [403, asAnn.table('projects').post('import/?format=json', [{ owner: bob.id }])],
        [409, asAnn.table('projects').post('import/?format=json&mode=upsert', [{ id: 2, owner: ann.id }])],
        [403, projects.delete(`?filter=${encodeURIComponent('{"contact":"ann@corp.test"}')}`)],
        [403, asAnn.rows('tasks').delete('1/')],
      ];
      for (const [index, [status, request]] of attempts.entries()) {
        const reply = await request;
        expect(reply.status, `attempt ${index}: ${reply.text}`).toBe(status);
        expect(reply.text).not.toMatch(new RegExp(`777|corp\\.test|${bob.id}`));
      }
      expect((await app.rows('projects').get()).data).toEqual(before);
    });

    test('her own rows are hers to change, and deletes pass over the rest', async () => {
      const { app, projects } = await setUp(provider);
      expect((await ok(projects.patch('1/', { budget: 11 }))).data).toEqual({
        id: 1,
        owner: ann.id,
        title: 'apple',
        budget: 11,
        parent_id: null,
      });
      await ok(projects.post('', { id: 4, owner: ann.id, budget: 40 }));
      expect((await projects.delete('?ids=2,4')).body.deleted_count).toBe(1);
      expect((await projects.delete(`?filter=${encodeURIComponent('{"budget__gte":20}')}`)).body.deleted_count).toBe(1);
      expect(await idsOf(app.rows('projects').get())).toEqual([1, 2]);
    });
  });
});

describe('on any provider', () => {
  test('a table without a policy is closed to all but admins', async () => {
    const app = await createApp(admin, TABLES);
    const projects = ann.in(app).rows('projects');
    const replies = [
      projects.get(),
      projects.get('1/'),
      projects.post('', {}),
      projects.patch('1/', {}),
      projects.delete('1/'),
    ];
    expect(
      (await Promise.all([...replies, ann.in(app).table('projects').get('schema/')])).map(({ status }) => status),
    ).toEqual(Array(6).fill(403));
  });

  test('a write is judged by the row as it stands when it is decided', async () => {
    const { app, projects } = await setUp('flat_table', [
      allow(['read']),
      allow(['update'], 'R.attr.budget == 10 || R.attr.owner == P.id && R.attr.budget > 100'),
    ]);
    const takeOver = (user, budget) => user.in(app).rows('projects').patch('1/', { owner: user.id, budget });
    const replies = await Promise.all([takeOver(ann, 200), takeOver(bob, 300)]);
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 403]);
    expect((await projects.get('1/')).data.owner).toBe(replies[0].status === 200 ? ann.id : bob.id);
  });

  test('an edge needs both ends, and a rule for every table does not change that', async () => {
    const fields = TABLES.projects.fields.slice(0, 2);
    const app = await createApp(admin, { people: { fields, primaryKey: 'id', hierarchy: true } });
    await ok(
      app.rows('people').post(
        '',
        [ann, ann, bob].map(({ id }) => ({ owner: id })),
      ),
    );
    const edge = (from_id, to_id) => ({ from_id, to_id, type: 'parent' });
    await ok(app.rows('people_edges').post('', [edge(1, 2), edge(2, 3)]));
    await savePolicy(app, [
      { policy_type: 'role', name: 'user', rules: [{ resource: 'datatable:*', allow_actions: ['*'] }] },
      tablePolicy('people', [deny(['*'], `!(${OWN})`)]),
    ]);
    const edges = ann.in(app).rows('people_edges');
    expect(await idsOf(edges.get())).toEqual([1]);
    const replies = [edges.get('2/'), edges.get('2/history/'), edges.delete('2/'), edges.post('', edge(1, 3))];
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([404, 403, 404, 404]);
    expect((await app.api.post('policies/', tablePolicy('people_edges', [deny(['*'])]))).status).toBe(400);
  });

  test('a cascade needs only the right to delete its root', async () => {
    const { app, projects } = await setUp('flat_table');
    await ok(app.rows('tasks').post('', { id: 3, project_id: 3 }));
    await ok(projects.delete('3/'));
    expect(await idsOf(app.rows('tasks').get())).toEqual([1, 2]);
  });

  test('a restricted field can be granted row by row', async () => {
    const { projects } = await setUp('flat_table', [
      allow(['read', 'update']),
      allow(['read:contact', 'write:contact'], OWN),
    ]);
    expect((await projects.get()).data.map((row) => row.contact)).toEqual(['ann@corp.test', undefined, null]);
    expect((await projects.patch('2/', { contact: 'x' })).status).toBe(403);
    expect((await projects.patch('2/', { budget: 5 })).data).not.toHaveProperty('contact');
    expect((await projects.patch('3/', { contact: 'x' })).data.contact).toBe('x');
  });

  test('a past version needs both read and history on that version', async () => {
    const { app, projects } = await setUp('flat_table');
    await ok(app.rows('projects').patch('2/', { owner: ann.id, budget: 20 }));
    const history = await ok(projects.get('2/history/'));
    expect(history.data).toMatchObject([{ operation: 'update', before: null, after: { budget: 20 } }]);
    await savePolicy(app, tablePolicy('projects', [allow(['read'], OWN)]));
    expect((await projects.get('2/history/')).status).toBe(403);
    expect((await projects.get('', { as_of: 1 })).status).toBe(403);
  });

  test('allowed_actions and check/resources say what a write would do', async () => {
    const rules = [
      allow(['read'], 'R.attr.id < 3'),
      allow(['update', 'delete', 'approve'], OWN),
      deny(['delete'], 'R.attr.budget >= 10'),
    ];
    const { asAnn, projects } = await setUp('flat_table', rules);
    const listed = await projects.get('', { allowed_actions: 'read,update,delete' });
    expect(listed.data.map((row) => row._allowed_actions)).toEqual([['read', 'update'], ['read']]);

    const actions = ['read', 'create', 'update', 'delete', 'approve', 'write'];
    const check = (resource) => allowedOn(asAnn, { kind: 'datatable:projects', ...resource }, actions);
    expect(await check({ id: '1' })).toEqual(['read', 'update', 'approve']);
    expect(await check({ id: '2' })).toEqual(['read']);
    expect(await check({ id: '3' })).toEqual(await check({ id: '99' }));
    expect(await check({ id: '*' })).toEqual(['read', 'update', 'delete']);
    expect(await check({ kind: 'datatable', id: 'projects' })).toEqual(['read', 'update', 'delete']);
    expect(await check({ id: 'new', attr: { id: 7, owner: ann.id, budget: 5 } })).toEqual([
      'update',
      'delete',
      'approve',
    ]);
    expect(await check({ kind: 'datatable:nothing' })).toEqual([]);
  });
});
