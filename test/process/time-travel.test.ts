import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { adminOf, appAt, createApp, ok, positionOf, type Loose, type Reply, type TestApp } from '../support/api.js';
import { runCli, startVarve, temporaryFolder } from '../support/varve-process.js';

const id = { name: 'id', type: 'integer' };
const groups = {
  fields: [id, { name: 'name', type: 'string', constraints: { unique: true } }],
  primaryKey: ['id'],
  hierarchy: true,
};
const referring = (onDelete: string) => ({
  fields: [
    id,
    { name: 'group_id', type: 'integer' },
    { name: 'amount', type: 'number' },
    { name: 'note', type: 'string', 'x-personal': true },
  ],
  primaryKey: ['id'],
  foreignKeys: [{ fields: ['group_id'], reference: { resource: 'groups', fields: ['id'] }, 'x-actions': { onDelete } }],
});

const key = fc.integer({ min: 1, max: 6 });
const child = fc.constantFrom('items', 'tags');
const word = fc.constantFrom('a', 'b', 'c', 'd', 'é', null);
const childRow = fc.record({
  id: key,
  group_id: fc.option(key),
  amount: fc.integer({ min: -999, max: 999 }).map((cents) => cents / 100),
  note: word,
});
const anyTable = fc.constantFrom('groups', 'items', 'tags');

type Step = (app: TestApp, earlier: number[]) => Promise<Reply>;
const step = <T>(weight: number, given: fc.Arbitrary<T>, make: (value: T) => Step) => ({
  weight,
  arbitrary: given.map(make),
});
const pick = (positions: number[], choice: number) => positions[choice % positions.length];

const command = fc.oneof(
  step(
    5,
    fc.array(fc.record({ id: key, name: word }), { minLength: 1, maxLength: 3 }),
    (rows) => (app) => app.rows('groups').post('upsert/', rows),
  ),
  step(
    8,
    fc.tuple(child, fc.array(childRow, { minLength: 1, maxLength: 2 })),
    ([table, rows]) =>
      (app) =>
        app.rows(table).post('upsert/', rows),
  ),
  step(3, fc.record({ from_id: key, to_id: key }), (edge) => (app) => app.rows('groups_edges').post('', edge)),
  step(
    3,
    fc.tuple(anyTable, key),
    ([table, row]) =>
      (app) =>
        app.rows(table).delete(`${row}/`),
  ),
  step(1, child, (table) => (app) => app.rows(table).delete('?filter={"amount__lt":0}')),
  step(
    2,
    fc.tuple(anyTable, key),
    ([table, row]) =>
      (app) =>
        app.rows(table).post(`${row}/restore/`),
  ),
  step(
    2,
    fc.tuple(anyTable, key, fc.nat()),
    ([table, row, choice]) =>
      (app, earlier) =>
        app.rows(table).post(`${row}/restore/`, { as_of: pick(earlier, choice) }),
  ),
  step(1, fc.tuple(anyTable, fc.nat()), ([table, choice]) => async (app, earlier) => {
    const as_of = pick(earlier, choice);
    const reply = await app.table(table).post('restore/', { as_of });
    if (reply.status === 200)
      expect((await app.rows(table).get()).data).toEqual((await app.rows(table).get('', { as_of })).data);
    return reply;
  }),
  step(
    1,
    fc.tuple(anyTable, fc.constantFrom('flat-table', 'loose')),
    ([table, datasource]) =>
      (app) =>
        app.table(table).post('move/', { datasource }),
  ),
);

const query = fc.oneof(
  fc
    .tuple(
      child,
      fc.constantFrom(
        {},
        { ordering: '-amount', page_size: 2 },
        { populate: 'group' },
        { note__ne: 'a' },
        { 'group_id.name__in': 'a,b' },
        { _aggregate: 'sum(amount),count(*)', _group_by: 'group_id' },
      ),
    )
    .map(([table, parameters]) => [table, '', parameters] as const),
  fc
    .tuple(key, fc.constantFrom({}, { populate: 'items,tags' }, { include: 'both' }, { format: 'tree' }))
    .map(([row, parameters]) => ['groups', `${row}/`, parameters] as const),
  fc.constant(['groups', '', { format: 'graph' }] as const),
);

test('what was answered at each position is answered by as_of, after a rebuild, and from a restored backup', async () => {
  const varve = await startVarve();
  const admin = await adminOf(varve);
  const app = await createApp(admin, { groups, items: referring('CASCADE'), tags: referring('SET NULL') });
  const positions = [positionOf(await ok(app.api.post('datasources/', { name: 'loose', provider_type: 'jsonb' })))];
  const ask = async (of: TestApp, [table, path, parameters]: readonly [string, string, object], more = {}) => {
    const { status, body } = await of.rows(table).get(path, { ...parameters, ...more });
    return { status, ...body, pagination: undefined };
  };

  const noted: { position: number; asked: readonly [string, string, object]; answer: Loose }[] = [];
  for (const [run, queries] of fc.sample(fc.tuple(command, fc.array(query, { minLength: 3, maxLength: 3 })), {
    seed: 5,
    numRuns: 150,
  })) {
    const reply = await run(app, positions);
    expect([200, 201, 204, 400, 404, 409], reply.text).toContain(reply.status);
    if (reply.status >= 300) continue;
    positions.push(positionOf(reply));
    for (const asked of queries) noted.push({ position: positionOf(reply), asked, answer: await ask(app, asked) });
  }
  const types = new Set((await app.commits()).flatMap(({ events }) => events.map(({ type }) => type)));
  expect([...types]).toEqual(
    expect.arrayContaining(['RowUpdated', 'RowDeleted', 'RowRestored', 'TableRewound', 'TableMoved']),
  );
  expect(noted.filter(({ answer }) => answer.data?.length > 0).length).toBeGreaterThan(50);

  const expectSameAnswers = async (of: TestApp) => {
    for (const { position, asked, answer } of noted) {
      expect(await ask(of, asked, { as_of: position }), JSON.stringify([position, asked])).toEqual(answer);
    }
  };
  await expectSameAnswers(app);
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true });
  await ok(admin.post('/api/projections/rebuild/'));
  await expectSameAnswers(app);

  const file = join(temporaryFolder(), 'backup');
  const env = { VARVE_DATA_DIR: temporaryFolder(), VARVE_MASTER_KEY: varve.masterKey };
  expect((await runCli(['backup', file], { VARVE_DATA_DIR: varve.dataDir })).code).toBe(0);
  expect((await runCli(['restore', file], env)).code).toBe(0);
  await expectSameAnswers(appAt(await adminOf(await startVarve({ dataDir: env.VARVE_DATA_DIR, env })), app.slug));
});
