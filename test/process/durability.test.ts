import pg from 'pg';
import { expect, test } from 'vitest';
import { adminOf, appAt, createApp, ok, type Api } from '../support/api.js';
import { dropReadModels, relationOf, sql } from '../support/sql.js';
import { runCli, startVarve, type Varve } from '../support/varve-process.js';

const notes = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
  ],
  primaryKey: ['id'],
};

async function setUp(env = {}) {
  const varve = await startVarve({ env });
  const admin = await adminOf(varve);
  const app = await createApp(admin, { flat: notes });
  await ok(app.api.post('datatables/', { name: 'loose', provider_type: 'jsonb', json_schema: notes }));
  return { varve, admin, app };
}

async function restart(varve: Varve, slug: string) {
  const again = await startVarve({ dataDir: varve.dataDir });
  return { varve: again, app: appAt(await adminOf(again), slug) };
}

const textsOf = async (rows: Api): Promise<string[]> => (await ok(rows.get())).data.map(({ text }) => text);

/** Clients write until `stop`, each time under an idempotency key, and note what they were told. */
function load(rows: Api, prefix: string, clients = 16) {
  const [acknowledged, unanswered] = [new Map<string, unknown>(), new Set<string>()];
  let [count, running] = [0, true];
  const loops = Array.from({ length: clients }, async () => {
    while (running) {
      const text = `${prefix}-${count++}`;
      const reply = await rows
        .with({ 'idempotency-key': text })
        .post('', { text })
        .catch(() => undefined);
      if (reply && reply.status < 300) acknowledged.set(text, reply.data);
      else unanswered.add(text);
      if (!reply) return;
    }
  });
  const stop = () => ((running = false), Promise.all(loops));
  return { acknowledged, unanswered, stop };
}

test('after kill -9 under load, every acknowledged write is there once, and a retry doubles none', async () => {
  let { varve, app } = await setUp();
  let expected: string[] = [];
  for (const children of [false, true]) {
    const { acknowledged, unanswered, stop } = load(app.rows('flat'), String(children));
    await expect.poll(() => acknowledged.size).toBeGreaterThan(300);
    await varve.kill({ children });
    await stop();
    ({ varve, app } = await restart(varve, app.slug));

    expect((await app.rows('flat').get()).data).toEqual(expect.arrayContaining([...acknowledged.values()]));
    const [first, answer] = [...acknowledged][0]!;
    const retry = (text: string) => ok(app.rows('flat').with({ 'idempotency-key': text }).post('', { text }));
    expect((await retry(first)).data).toEqual(answer);
    await Promise.all([...unanswered].map(retry));
    expected = [...expected, ...acknowledged.keys(), ...unanswered].sort();
    expect((await textsOf(app.rows('flat'))).sort()).toEqual(expected);
  }
});

test('a crash of PostgreSQL alone loses nothing, and is outlived', async () => {
  const { varve, app } = await setUp();
  const { acknowledged, unanswered, stop } = load(app.rows('loose'), 'n');
  await expect.poll(() => acknowledged.size).toBeGreaterThan(200);
  // Killing one backend makes the server reset all of its memory, which drops whatever was not flushed.
  const [backend] = await sql(
    varve.postgresUrl,
    `SELECT pid FROM pg_stat_activity WHERE application_name = 'varve-log'`,
  );
  process.kill(backend.pid, 'SIGKILL');
  const before = acknowledged.size;
  await expect.poll(() => acknowledged.size).toBeGreaterThan(before + 200);
  await stop();
  const texts = await textsOf(app.rows('loose'));
  expect(texts.filter((text) => !unanswered.has(text)).sort()).toEqual([...acknowledged.keys()].sort());
});

test('a save of the write model holds up only the writes that need it, and its failure loses nothing', async () => {
  const { varve, admin, app } = await setUp();
  const rows = app.rows('flat');
  await ok(rows.delete('?filter={"text":"none"}'));
  const holder = new pg.Client(varve.postgresUrl);
  await holder.connect();
  await holder.query('BEGIN; LOCK varve_write.claims IN SHARE MODE');
  await ok(rows.post('', Array(200).fill({ text: 'first' })));
  const saving = `FROM pg_stat_activity WHERE application_name = 'varve-write-model' AND wait_event_type = 'Lock'`;
  await expect.poll(() => sql(varve.postgresUrl, `SELECT pid ${saving}`)).toHaveLength(1);

  expect((await ok(rows.post('', { text: 'needs no stored row' }))).data.id).toBe(201);
  const repeat = rows.post('', { id: 200 });
  await ok(rows.get('201/'));
  await sql(varve.postgresUrl, `SELECT pg_terminate_backend(pid) ${saving}`);
  await holder.end();
  expect([409, 503]).toContain((await repeat).status);
  for (const id of [200, 201]) expect((await rows.post('', { id })).status).toBe(409);
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true, differences: [] });
});

test('dropped read models and a dropped write model come back from the log with the same answers', async () => {
  const { varve, app } = await setUp();
  for (const table of ['flat', 'loose']) {
    await ok(
      app.rows(table).post(
        '',
        ['a', 'b', 'c'].map((text) => ({ text })),
      ),
    );
    await ok(app.rows(table).patch('1/', { text: 'changed' }));
    await ok(app.rows(table).delete('3/'));
  }
  const answers = async (of: typeof app) => [
    await of.commits(),
    (await ok(of.api.get('datatables/'))).data,
    ...(await Promise.all(
      ['flat', 'loose'].flatMap((table) =>
        ['', '1/history/', '3/history/'].map(async (path) => (await ok(of.rows(table).get(path))).data),
      ),
    )),
  ];
  const before = await answers(app);
  const rebuild = (...args: string[]) => runCli(['rebuild', ...args], { VARVE_DATA_DIR: varve.dataDir });

  await dropReadModels(varve.postgresUrl);
  expect((await rebuild()).code).toBe(0);
  expect(await answers(app)).toEqual(before);

  await sql(varve.postgresUrl, `DROP TABLE ${await relationOf(varve.postgresUrl, 1, 'rows')} CASCADE`);
  expect((await rebuild('--app', app.slug, '--table', 'flat')).code).toBe(0);
  expect(await answers(app)).toEqual(before);
  expect(await rebuild('--app', 'absent')).toMatchObject({ code: 1, stderr: expect.stringContaining('not found') });

  await sql(
    varve.postgresUrl,
    `DROP SCHEMA varve_write CASCADE; DROP TABLE ${await relationOf(varve.postgresUrl, 2, 'history')}`,
  );
  await varve.stop();
  const again = await restart(varve, app.slug);
  expect(await answers(again.app)).toEqual(before);
  expect((await again.app.rows('flat').post('', { id: 2 })).status).toBe(409);
  expect((await again.app.rows('flat').post('', {})).data.id).toBe(4);
});

test('readers never see fewer rows while rebuilds run amid writes', async () => {
  const { varve, admin, app } = await setUp();
  const writers = ['flat', 'loose'].map((table) => ({ table, ...load(app.rows(table), table, 3) }));
  let rebuilding = true;
  const readers = writers.map(async ({ table, acknowledged }) => {
    while (rebuilding) {
      const atLeast = acknowledged.size;
      expect((await ok(app.rows(table).get('?page_size=1'))).body.total).toBeGreaterThanOrEqual(atLeast);
    }
  });
  for (const scope of [{ app: app.slug, table: 'flat' }, { app: app.slug, table: 'loose' }, {}, { app: app.slug }]) {
    await ok(admin.post('/api/projections/rebuild/', scope));
  }
  rebuilding = false;
  await Promise.all([...readers, ...writers.map(({ stop }) => stop())]);
  for (const { table, acknowledged, unanswered } of writers) {
    expect([(await ok(app.rows(table).get('?page_size=1'))).body.total, unanswered.size]).toEqual([
      acknowledged.size,
      0,
    ]);
  }
  const tables = `SELECT count(*)::int FROM pg_tables WHERE schemaname = 'varve_read_default'`;
  await expect.poll(async () => (await sql(varve.postgresUrl, tables))[0].count).toBe(6);
});

test('a failing projection says so and skips nothing, while writes are still accepted', async () => {
  const { varve, admin, app } = await setUp({ VARVE_PROJECTION_WAIT_MS: '1500' });
  const relation = await relationOf(varve.postgresUrl, 1, 'rows');
  await sql(varve.postgresUrl, `ALTER TABLE ${relation} ADD CONSTRAINT planted CHECK (f2 <> 'stuck')`);
  const writes = [
    await app.rows('flat').post('', { text: 'stuck' }),
    await app.rows('flat').with({ prefer: 'respond-async' }).post('', { text: 'next' }),
  ];
  expect(writes.map(({ status }) => status)).toEqual([202, 202]);
  expect((await admin.get('/api/projections/')).data[0]).toMatchObject({
    lag: 2,
    error: expect.stringContaining('planted'),
  });
  expect(
    (
      await app
        .rows('flat')
        .with({ 'varve-min-position': writes[0]!.headers.get('varve-position')! })
        .get()
    ).status,
  ).toBe(503);

  await varve.stop();
  const again = await startVarve({ dataDir: varve.dataDir, env: { VARVE_PROJECTION_WAIT_MS: '300' } });
  const operator = await adminOf(again);
  const rows = appAt(operator, app.slug).rows('flat');
  expect((await rows.get()).status).toBe(503);
  expect((await operator.get('/api/projections/')).data[0]).toMatchObject({ lag: 2, error: expect.any(String) });

  await sql(again.postgresUrl, `ALTER TABLE ${relation} DROP CONSTRAINT planted`);
  await expect.poll(() => textsOf(rows)).toEqual(['stuck', 'next']);
  expect((await operator.get('/api/projections/')).data[0]).toMatchObject({ lag: 0, error: null });
});

test('two command services share one log, past a late commit and an idle transaction', async () => {
  const { varve, app } = await setUp();
  const env = { VARVE_POSTGRES_URL: varve.postgresUrl, VARVE_MASTER_KEY: varve.masterKey };
  const second = appAt(await adminOf(await startVarve({ env, args: ['--only', 'command'] })), app.slug);
  const [idle, holder] = [new pg.Client(varve.postgresUrl), new pg.Client(varve.postgresUrl)];
  await Promise.all([idle.connect(), holder.connect()]);
  await idle.query('BEGIN; SELECT pg_current_xact_id()');

  await holder.query('BEGIN; SELECT FROM varve_log.streams FOR UPDATE');
  const held = [app, second].map((node, index) => node.rows('flat').post('', { text: `held-${index}` }));
  const waiting = `SELECT count(*)::int FROM pg_stat_activity WHERE application_name = 'varve-log' AND wait_event_type = 'Lock'`;
  await expect.poll(async () => (await sql(varve.postgresUrl, waiting))[0].count).toBe(2);
  await holder.query('COMMIT');
  expect((await Promise.all(held)).map(({ status }) => status)).toEqual([201, 201]);

  const races = await Promise.all(
    Array.from({ length: 60 }, (_, n) =>
      (n % 2 ? app : second).rows('flat').post('', { id: 100 + (n >> 1), text: `r${n}` }),
    ),
  );
  expect(races.map(({ status }) => status).sort()).toEqual([...Array(30).fill(201), ...Array(30).fill(409)]);
  expect(await textsOf(app.rows('flat'))).toHaveLength(32);
  await Promise.all([idle.end(), holder.end()]);
});

test('a rebuild shows its progress, and goes on from there after a crash', async () => {
  const { varve, admin, app } = await setUp();
  const text = 'x'.repeat(700_000);
  for (let commit = 0; commit < 8; commit++) await ok(app.rows('flat').post('', { text }));
  // The rebuild can fill its generation, but cannot take over while the live checkpoint is locked.
  const holder = new pg.Client(varve.postgresUrl).on('error', () => undefined);
  await holder.connect();
  await holder.query(`BEGIN; SELECT FROM varve_read.checkpoints WHERE name = 'postgres' FOR UPDATE`);
  expect((await admin.with({ prefer: 'respond-async' }).post('/api/projections/rebuild/')).status).toBe(202);
  await expect
    .poll(async () => (await admin.get('/api/projections/')).body.rebuilds)
    .toMatchObject([{ purpose: 'rebuild', position: 12, lag: 0 }]);
  for (const scope of [{}, { app: app.slug }])
    await ok(admin.with({ prefer: 'respond-async' }).post('/api/projections/rebuild/', scope));
  const filled = await relationOf(varve.postgresUrl, 1, 'rows');
  // A row that no replay would make tells this table from one that was filled again from the start.
  await sql(varve.postgresUrl, `INSERT INTO ${filled} VALUES (99, 1, 99, 'marker')`);
  expect((await app.rows('flat').get('99/')).status).toBe(404);

  await varve.kill({ children: true });
  const again = await restart(varve, app.slug);
  await expect.poll(async () => (await again.app.rows('flat').get('?fields=id')).body.total).toBe(9);
  // The later requests were met by the same rebuild, which leaves the marker in place.
  expect((await (await adminOf(again.varve)).get('/api/projections/')).body.rebuilds).toEqual([]);
  expect((await again.app.rows('flat').get('99/')).status).toBe(200);
});
