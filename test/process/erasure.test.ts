import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { allow, createUser, PASSWORD, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, Api, appAt, createApp, logIn, ok, positionOf, PROVIDERS, uniqueName } from '../support/api.js';
import { startMongo } from '../support/mongo.js';
import { sql, tablesHolding } from '../support/sql.js';
import { runCli, startVarve, temporaryFolder, type Varve } from '../support/varve-process.js';

let varve: Varve;
let admin: Api;
beforeAll(async () => {
  const mongo = PROVIDERS.includes('mongodb') ? await startMongo() : undefined;
  varve = await startVarve({ env: { VARVE_MONGODB_URL: mongo?.url } });
  admin = await adminOf(varve);
});

const id = { name: 'id', type: 'integer' };
const personal = (name: string, constraints = {}) => ({ name, type: 'string', 'x-personal': true, constraints });
const customers = {
  fields: [id, personal('name', { required: true, unique: true }), { name: 'tier', type: 'string' }],
  primaryKey: ['id'],
  search_fields: ['name'],
};
const about = (resource: string, type = 'integer', onDelete = 'NO ACTION') => ({
  fields: [id, { name: 'owner', type }, personal('address'), { name: 'total', type: 'number' }],
  primaryKey: ['id'],
  foreignKeys: [{ fields: ['owner'], reference: { resource, fields: ['id'] }, 'x-actions': { onDelete } }],
  'x-subject': 'owner',
});

// The old generation of a table is dropped a moment after it is replaced.
const expectNowhere = (text: string) =>
  expect.poll(() => tablesHolding(varve.postgresUrl, text).catch(() => undefined)).toEqual([]);
const expectEqualToReplay = async () =>
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true, differences: [] });

describe.each(PROVIDERS)('erasing a row on %s', (provider) => {
  test('takes its values out of every store, and leaves the rest', async () => {
    const secret = uniqueName('secret');
    const app = await createApp(admin, { customers, orders: about('customers') }, provider);
    const [people, orders] = [app.rows('customers'), app.rows('orders')];
    const keyed = people.with({ 'idempotency-key': uniqueName('key') });
    const first = [{ name: `${secret} 1`, tier: 'gold' }, { name: 'someone else' }];
    await ok(keyed.post('', first));
    await ok(people.patch('1/', { name: `${secret} 2` }));
    const then = positionOf(
      await ok(
        orders.post(
          '',
          [1, 1, 1].map((owner) => ({ owner, address: secret, total: 5 })),
        ),
      ),
    );
    await ok(orders.delete('2/'));
    await ok(orders.patch('3/', { owner: 2, address: 'elsewhere' }));
    // A delete by filter makes the write model save what it still holds in memory.
    await ok(orders.delete('?filter={"total":0}'));
    expect(await tablesHolding(varve.postgresUrl, secret)).toEqual(
      expect.arrayContaining(['varve_write.rows', 'varve_write.claims']),
    );
    expect(await tablesHolding(varve.postgresUrl, secret)).not.toContain('varve_log.commits');

    expect((await orders.post('1/erase/')).body.message).toContain("Erase that row of 'customers'");
    expect((await people.post('1/erase/')).data).toEqual({ erased_row_count: 3 });
    await expectNowhere(secret);
    await expectEqualToReplay();
    expect((await people.get()).data).toEqual([
      { id: 1, name: null, tier: 'gold' },
      { id: 2, name: 'someone else', tier: null },
    ]);
    expect((await orders.get()).data.map(({ address, total }) => [address, total])).toEqual([
      [null, 5],
      ['elsewhere', 5],
    ]);
    expect((await people.get('1/history/')).data.at(-1).operation).toBe('erase');

    await ok(orders.post('2/restore/'));
    await ok(people.post('1/restore/', { as_of: then }));
    await ok(people.patch('1/', { tier: 'none' }));
    await app.rebuild();
    const answers = [
      keyed.post('', first),
      people.get('1/history/'),
      orders.get('', { as_of: then }),
      people.get('', { search: secret }),
      admin.get('/api/audit/', { app: app.slug }),
    ];
    for (const answer of answers) expect((await ok(answer)).text).not.toContain(secret);
    await expectNowhere(secret);

    expect((await people.post('', { name: `${secret} 2` })).status).toBe(201);
    expect((await people.patch('1/', { name: 'back again' })).status).toBe(200);
    expect((await people.patch('1/', { name: null })).status).toBe(400);
    await expectEqualToReplay();
  });
});

test('a field that is marked later is erased from every store but the log', async () => {
  const secret = uniqueName('secret');
  const plain = { ...customers, fields: [id, { name: 'name', type: 'string' }], search_fields: undefined };
  const app = await createApp(admin, { customers: plain });
  const then = positionOf(await ok(app.rows('customers').post('', { name: secret })));
  expect((await app.rows('customers').post('1/erase/')).status).toBe(409);
  await ok(app.rows('customers').patch('1/', { name: '7' }));
  const marked = await app
    .table('customers')
    .patch('', { json_schema: { ...plain, fields: [id, { ...personal('name'), type: 'integer' }] } });
  expect(marked.text).toContain('stay in the log');

  await ok(app.rows('customers').post('1/erase/'));
  expect((await app.rows('customers').post('1/restore/', { as_of: then + 1 })).data).toEqual({ id: 1, name: null });
  await expect
    .poll(() => tablesHolding(varve.postgresUrl, secret).catch(() => undefined))
    .toEqual(['varve_log.commits']);
  expect((await admin.get('/api/audit/', { app: app.slug })).text).not.toContain(secret);
  await expectEqualToReplay();
});

test('a restore leaves out just the fields that were erased, whatever is marked today', async () => {
  const secret = uniqueName('secret');
  const marking = (marked?: string) => ({
    fields: [id, ...['a', 'b', 'c'].map((name) => (name === marked ? personal(name) : { name, type: 'string' }))],
    primaryKey: ['id'],
  });
  const app = await createApp(admin, { customers: marking() });
  const [table, rows] = [app.table('customers'), app.rows('customers')];
  const then = positionOf(await ok(rows.post('', { a: secret, b: secret, c: 'kept' })));
  for (const field of ['a', 'b']) {
    await ok(table.patch('', { json_schema: marking(field) }));
    await ok(rows.post('1/erase/'));
  }
  await ok(table.patch('', { json_schema: marking('c') }));
  const later = positionOf(await ok(rows.patch('1/', { a: 'given again' })));

  const erased = { id: 1, a: null, b: null, c: 'kept' };
  expect((await rows.get('1/', { as_of: then })).data).toEqual(erased);
  expect((await rows.post('1/restore/', { as_of: then })).data).toEqual(erased);
  expect((await rows.post('1/restore/', { as_of: later })).data).toEqual({ ...erased, a: 'given again' });
  await ok(table.post('restore/', { as_of: then }));
  expect((await rows.get('1/')).data).toEqual(erased);
  for (const answer of [admin.get('/api/audit/', { app: app.slug }), rows.get('1/history/')])
    expect((await ok(answer)).text).not.toContain(secret);
  await expectEqualToReplay();
});

test('an undeclared value that a personal field took over is erased from a deleted row too', async () => {
  const secret = uniqueName('secret');
  const app = await createApp(admin, { customers: { fields: [id], primaryKey: ['id'] } }, 'jsonb');
  await ok(app.rows('customers').post('', [{ name: secret }, { name: 'kept' }]));
  await ok(app.rows('customers').delete('1/'));
  await ok(app.table('customers').patch('', { json_schema: { fields: [id, personal('name')], primaryKey: ['id'] } }));
  await ok(app.rows('customers').post('1/erase/'));
  await expect
    .poll(() => tablesHolding(varve.postgresUrl, secret).catch(() => undefined))
    .toEqual(['varve_log.commits']);
  expect((await app.rows('customers').post('1/restore/')).data).toEqual({ id: 1, name: null });
  expect((await ok(admin.get('/api/audit/', { app: app.slug }))).text).not.toContain(secret);
  await ok(
    app.table('customers').patch('?allow_data_loss=true', { json_schema: { fields: [id], primaryKey: ['id'] } }),
  );
  await ok(app.rows('customers').post('', { name: 'not personal' }));
  const { text } = await ok(admin.get('/api/audit/', { app: app.slug }));
  expect([text.includes(secret), text.includes('not personal')]).toEqual([false, true]);
});

test('a row stays about its subject when the subject is deleted', async () => {
  const secret = uniqueName('secret');
  const app = await createApp(admin, { customers, orders: about('customers', 'integer', 'SET NULL') });
  await ok(
    app.api.post('transactions/', {
      operations: [
        { op: 'create', table: 'orders', data: { owner: 1, address: secret } },
        { op: 'create', table: 'customers', data: { name: secret } },
      ],
    }),
  );
  await ok(app.rows('customers').delete('1/'));
  await ok(app.rows('customers').post('1/erase/'));
  await expectNowhere(secret);
});

test('a user can export what is held about them, and be erased with it', async () => {
  const secret = uniqueName('secret');
  const app = await createApp(admin, { profiles: about('auth_user', 'string'), parcels: about('profiles') });
  const user = await createUser(admin, {
    username: secret,
    password: PASSWORD,
    first_name: secret,
    attributes: { desk: secret },
  });
  await savePolicy(app, tablePolicy('profiles', [allow(['read', 'create'], 'R.attr.owner == P.id')]));
  await logIn(varve.url, secret, PASSWORD);
  await ok(user.in(app).rows('profiles').post('', { owner: user.id, address: secret }));
  await ok(app.rows('profiles').post('', { address: 'of nobody' }));
  await ok(
    app.rows('parcels').post('', [
      { owner: 1, address: secret },
      { owner: 2, address: 'of nobody' },
    ]),
  );

  const held = (await admin.get(`/api/users/${secret}/export/`)).data;
  expect(held).toMatchObject({
    user: { first_name: secret },
    commits: { count: 1 },
    api_keys: [{}],
    limited_by_policies: false,
  });
  expect(held.tables.map(({ table, rows }) => [table, rows.map(({ address }) => address)])).toEqual([
    ['profiles', [secret]],
    ['parcels', [secret]],
  ]);
  expect((await user.api.get('/api/users/me/export/')).data).toMatchObject({
    tables: [{ table: 'profiles' }],
    limited_by_policies: true,
  });
  expect((await user.api.get('/api/users/admin/export/')).status).toBe(403);

  expect((await admin.post('/api/users/admin/erase/')).status).toBe(409);
  await ok(admin.post(`/api/users/${secret}/erase/`));
  await expectNowhere(secret);
  await expectEqualToReplay();
  expect((await user.api.get('/api/users/me/')).status).toBe(401);
  expect((await new Api(varve.url).post('/api/auth/jwt/token/', { username: secret, password: PASSWORD })).status).toBe(
    401,
  );
  expect((await app.rows('profiles').get('1/history/')).data[0]).toMatchObject({
    actor: user.id,
    actor_username: null,
  });
  expect((await app.rows('parcels').get()).data.map(({ address }) => address)).toEqual([null, 'of nobody']);
  expect((await createUser(admin, { username: secret })).id).not.toBe(user.id);
});

test('an app whose rows refer to an erased user can still be undeleted', async () => {
  const [app, user] = [await createApp(admin, { profiles: about('auth_user', 'string') }), await createUser(admin)];
  await ok(app.rows('profiles').post('', { owner: user.id, address: 'gone', total: 1 }));
  await ok(admin.post(`/api/users/${user.username}/erase/`));
  await ok(app.api.delete());
  await ok(app.api.post('restore/'));
  expect((await app.rows('profiles').get()).data).toEqual([{ id: 1, owner: user.id, address: null, total: 1 }]);
});

test('an erasure that was cut short is finished at the next start, and by a restore to before it', async () => {
  const secret = uniqueName('secret');
  const app = await createApp(admin, { customers });
  const then = positionOf(await ok(app.rows('customers').post('', [{ name: secret }, { name: 'kept' }])));
  await sql(
    varve.postgresUrl,
    `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'planted'; END $$;
     CREATE TRIGGER planted BEFORE DELETE ON varve_keys.keys EXECUTE FUNCTION refuse()`,
  );
  expect((await app.rows('customers').post('1/erase/')).status).toBe(500);
  const file = join(temporaryFolder(), 'backup');
  expect((await runCli(['backup', file], { VARVE_DATA_DIR: varve.dataDir })).code).toBe(0);
  expect(await tablesHolding(varve.postgresUrl, secret)).toContain('varve_write.rows');
  await sql(varve.postgresUrl, 'DROP TRIGGER planted ON varve_keys.keys');
  await varve.kill();
  varve = await startVarve({ dataDir: varve.dataDir });
  await expectNowhere(secret);

  const env = { VARVE_DATA_DIR: temporaryFolder(), VARVE_MASTER_KEY: varve.masterKey };
  expect((await runCli(['restore', file, '--site', 'default', '--until', String(then)], env)).code).toBe(0);
  const restored = appAt(await adminOf(await startVarve({ dataDir: env.VARVE_DATA_DIR, env })), app.slug);
  expect((await restored.rows('customers').get()).data.map(({ name }) => name)).toEqual([null, 'kept']);
});
