import { expect, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { createApp, ok } from '../support/api.js';
import { field, refersTo } from '../support/descriptors.js';
import { sharedAdmin } from './queries/fixture.js';

const RESTRICTED = { 'x-restricted': true };
const table = (fields, foreignKeys, more = {}) => ({
  fields: [field('id', 'integer'), ...fields],
  primaryKey: 'id',
  foreignKeys,
  ...more,
});

test("a user's own export finds no row by a field that they may not read", async () => {
  const admin = await sharedAdmin();
  const app = await createApp(admin, {
    reports: table(
      [field('author'), field('accused', 'string', RESTRICTED), field('open', 'boolean')],
      [refersTo('author', 'auth_user'), refersTo('accused', 'auth_user')],
      { 'x-subject': 'accused' },
    ),
    notes: table([field('report', 'integer')], [refersTo('report', 'reports')], { 'x-subject': 'report' }),
    tips: table([field('report', 'integer', RESTRICTED)], [refersTo('report', 'reports')], { 'x-subject': 'report' }),
  });
  const { id, username, api } = await createUser(admin);
  await ok(app.rows('reports').post('', [{ accused: id }, { accused: id, open: true }, { accused: id, author: id }]));
  for (const name of ['notes', 'tips']) {
    await ok(app.rows(name).post('', [{ report: 1 }, { report: 2 }, { report: 3 }]));
    await savePolicy(app, tablePolicy(name, [allow(['read'])]));
  }
  await savePolicy(app, tablePolicy('reports', [allow(['read']), allow(['read:accused'], 'R.attr.open == true')]));
  const held = async (caller) => {
    const { tables } = (await ok(caller.get(`/api/users/${username}/export/`))).data;
    return Object.fromEntries(tables.map(({ table, rows }) => [table, rows.map(({ id }) => id)]));
  };

  expect(await held(api)).toEqual({ reports: [2, 3], notes: [2] });
  expect(await held(admin)).toEqual({ reports: [1, 2, 3], notes: [1, 2, 3], tips: [1, 2, 3] });
});
