import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, appAt, ok, positionOf, type TestApp } from '../support/api.js';
import { dropReadModels } from '../support/sql.js';
import { CHINOOK } from '../support/public-data.js';
import { runCli, startVarve, temporaryFolder } from '../support/varve-process.js';

const revenue = async (app: TestApp, more = {}) =>
  (await ok(app.rows('invoice').get('', { _aggregate: 'sum(total)', ...more }))).data[0].sum_total;

async function everything(app: TestApp) {
  const tables = (await ok(app.api.get('datatables/'))).data;
  return [
    tables,
    await Promise.all(tables.map(async ({ name }) => (await ok(app.rows(name).get())).text)),
    (await app.rows('invoice').get('1/history/')).text,
  ];
}

test('a mistaken update of every Chinook invoice is seen through, traced, undone, and survives a backup', async () => {
  const varve = await startVarve();
  const local = { VARVE_DATA_DIR: varve.dataDir };
  expect((await runCli(['import', CHINOOK, '--app', 'chinook'], local)).code).toBe(0);
  const admin = await adminOf(varve);
  const [app, clerk] = [appAt(admin, 'chinook'), await createUser(admin, { username: 'clerk' })];
  await savePolicy(app, tablePolicy('invoice', [allow(['read', 'update'])]));
  const invoices = (await app.rows('invoice').get()).data;
  expect((await app.rows('invoice').post('', { ...invoices[0], invoice_id: 9999, customer_id: 9999 })).status).toBe(
    409,
  );

  const mistake = await ok(
    clerk
      .in(app)
      .rows('invoice')
      .patch(
        '',
        invoices.map(({ invoice_id }) => ({ invoice_id, total: 0 })),
      ),
  );
  const as_of = positionOf(mistake) - 1;
  expect([await revenue(app), await revenue(app, { as_of })]).toEqual([0, 2328.6]);
  const trail = (await admin.get('/api/audit/', { app: 'chinook', table: 'invoice', type: 'RowUpdated' })).data;
  expect(trail.map(({ actor_username, events }) => [actor_username, events.length, events[0].changed])).toEqual([
    ['clerk', 412, ['total']],
  ]);

  expect((await app.table('invoice').post('restore/', { as_of })).data.restored_count).toBe(412);
  expect((await app.rows('invoice').get()).data).toEqual(invoices);
  const answers = await everything(app);
  await dropReadModels(varve.postgresUrl);
  expect((await runCli(['rebuild'], local)).code).toBe(0);
  expect(await everything(app)).toEqual(answers);

  const file = join(temporaryFolder(), 'chinook.backup');
  const env = { VARVE_DATA_DIR: temporaryFolder(), VARVE_MASTER_KEY: varve.masterKey };
  expect([(await runCli(['backup', file], local)).code, (await runCli(['restore', file], env)).code]).toEqual([0, 0]);
  const restored = appAt(await adminOf(await startVarve({ dataDir: env.VARVE_DATA_DIR, env })), 'chinook');
  await expect.poll(() => everything(restored)).toEqual(answers);
  expect([await revenue(restored, { as_of }), await revenue(restored, { as_of: as_of + 1 })]).toEqual([2328.6, 0]);
});
