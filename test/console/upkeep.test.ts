// What an admin does after the first day: changing and deleting what is there.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import JSZip from 'jszip';
import { beforeAll, expect, test } from 'vitest';
import { allow, createRole, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { Api, appAt, createApp, ok } from '../support/api.js';
import { rowsOf } from '../support/files.js';
import { drop } from './browser.js';
import { admin, cell, click, edit, field, page, see, server, signIn, submit, visit } from './visit.js';

const notes = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
    { name: 'more', type: 'object' },
  ],
  primaryKey: ['id'],
  search_fields: ['text'],
};
const closed = () => page.locator('dialog').waitFor({ state: 'detached' });
const save = () => submit().then(closed);

beforeAll(async () => {
  await visit('');
  await signIn(server.adminPassword);
  await see('Drop a CSV anywhere');
});

test('a row is saved, refused when stale, deleted and undeleted', async () => {
  const app = await createApp(admin, { 'été.2026': notes });
  const rows = app.rows('été.2026');
  await ok(rows.post('', { text: 'first' }));
  await visit(`apps/${app.slug}`);
  await page.getByRole('main').getByRole('link', { name: 'été.2026' }).click();
  await cell('Open row 1').click();
  await field('more').fill('{"n": 9007199254740993}');
  await ok(rows.patch('1/', { text: 'theirs' }));
  await submit();
  await page.getByRole('alert').waitFor();
  await expect.poll(() => field('text').inputValue()).toBe('theirs');
  await save();
  expect((await rows.get('1/')).text).toContain('"text":"theirs","more":{"n":9007199254740993}');
  expect(await page.getByRole('link', { name: 'Rows' }).getAttribute('aria-current')).toBe('page');

  await cell('Open row 1').click();
  await click('Delete');
  await see('No rows yet');
  await field('Deleted rows').check();
  await cell('Open row 1').click();
  await click('Restore this row');
  await see('Row restored');
  expect((await rows.get('1/')).status).toBe(200);
});

test('the rows are searched, and exported as they are shown', async () => {
  const app = await createApp(admin, { notes });
  await ok(app.rows('notes').post('', [{ text: 'red fox' }, { text: 'owl' }, { text: 'foxes' }]));
  const exported = async () => {
    const [download] = await Promise.all([page.waitForEvent('download'), click('Export')]);
    return readFileSync(await download.path(), 'utf8').match(/^\d+/gm);
  };
  await visit(`apps/${app.slug}/tables/notes`);
  expect(await exported()).toEqual(['1', '2', '3']);
  await visit(`apps/${app.slug}/tables/notes?sort=id&desc=1`);
  await field('Search').fill('fox');
  await page.keyboard.press('Enter');
  await see('1–2 of 2');
  expect(await exported()).toEqual(['3', '1']);
});

test('a datastore, a composite key and a graph can be edited', async () => {
  const pairs = { fields: ['a', 'b', 'c'].map((name) => ({ name, type: 'string' })), primaryKey: ['a', 'b'] };
  const app = await createApp(admin, { pairs, staff: { ...notes, graph: { types: [{ name: 'boss' }] } } });
  await ok(app.rows('pairs').post('', { a: 'x,y', b: 'z/%', c: 'old' }));
  await visit(`apps/${app.slug}/tables/pairs`);
  await edit('old', 'new');
  await expect.poll(() => rowsOf(app, 'pairs')).toEqual([{ a: 'x,y', b: 'z/%', c: 'new' }]);

  await ok(app.api.post('datastores/', { name: 'todos' }));
  await ok(app.api.post('datastores/todos/data/', { title: 'sow' }));
  await visit(`apps/${app.slug}/tables/todos`);
  await edit('sow', 'reap');
  await expect.poll(() => rowsOf(app, 'todos')).toMatchObject([{ title: 'reap' }]);
  const id = randomUUID();
  await click('New row');
  await field('_id').fill(id);
  await save();
  await cell(id).waitFor();

  await ok(app.rows('staff').post('', [{ text: 'Ada' }, { text: 'Ben' }]));
  await ok(app.rows('staff_edges').post('', { from_id: 2, to_id: 1 }));
  await visit(`apps/${app.slug}/tables/staff/chart`);
  await page.locator('.chart li li').getByText('Ben').click();
  await field('text').fill('Bea');
  await save();
  await page.locator('.chart li li').getByText('Bea').waitFor();
});

test('the schema form and its JSON lose nothing that they do not show', async () => {
  const rich = {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'text', type: 'string', 'x-personal': true, constraints: { maxLength: 9 } },
      { name: 'up', type: 'integer' },
      { name: 'more', type: 'object', default: { a: 1 } },
    ],
    primaryKey: ['id'],
    foreignKeys: [{ fields: 'up', reference: { resource: '', fields: 'id' }, 'x-actions': { onDelete: 'CASCADE' } }],
    indexes: [{ expression: "more->>'a'" }, { fields: ['up'], where: 'id > 0' }],
    search_fields: [{ field: 'text', weight: 'C' }],
  };
  const app = await createApp(admin, { rich });
  await visit(`apps/${app.slug}/tables/rich/schema`);
  await click('Edit as JSON');
  await click('Edit as a form');
  await click('Review changes');
  await see('there is nothing to apply');
  await click('Close');
  await field('Name of field 3').fill('parent');
  await click('Review changes');
  await see('Rename up to parent');
  await save();
  expect((await app.table('rich').get('schema/')).data.indexes).toMatchObject([
    { expression: "more->>'a'" },
    { fields: ['parent'], where: 'id > 0' },
  ]);
});

test('an app is made, a table materialized, and both deleted', async () => {
  await visit('');
  await click('New app');
  await field('Name').fill('Drafts');
  await submit();
  await see('No tables yet');
  const app = appAt(admin, 'drafts');
  await ok(app.api.post('datatables/create_schema/', { resources: [{ name: 'notes', schema: notes }] }));
  await visit('apps/drafts/tables/notes');
  await click('Make it ready for rows');
  await see('No rows yet');
  await click('Delete table');
  await submit();
  await see('No tables yet');
  await click('Delete app');
  await save();
  expect((await app.api.get()).status).toBe(404);
});

test('a zip and a chosen file are imported, the second over the first', async () => {
  const app = await createApp(admin);
  await visit(`apps/${app.slug}`);
  await see('No tables yet');
  const descriptor = { resources: [{ name: 'notes', path: 'data/notes.csv', schema: notes }] };
  const zip = new JSZip().file('p/datapackage.json', JSON.stringify(descriptor));
  zip.file('p/data/notes.csv', 'id,text,more\n1,old,\n');
  await drop(page, { 'p.zip': await zip.generateAsync({ type: 'nodebuffer' }) });
  await see('data/notes.csv');
  await save();

  await click('Import');
  const buffer = Buffer.from('[{"id":1,"text":"new"},{"id":2}]');
  await page.locator('[type=file]').setInputFiles({ name: 'notes.json', mimeType: 'application/json', buffer });
  await field('Update the rows whose key exists').check();
  await save();
  expect(await rowsOf(app, 'notes')).toMatchObject([{ text: 'new' }, { id: 2 }]);
});

test('a policy is edited, disabled and deleted, and another is written in YAML', async () => {
  const app = await createApp(admin, { notes });
  const policies = async () => (await app.api.get('policies/?include_disabled=true')).data;
  await savePolicy(app, tablePolicy('notes', [allow(['read'], 'R.attr.id > 1')]));
  await visit(`apps/${app.slug}/access`);
  await click('Disable');
  await see('disabled');
  await click('Edit the policy for notes');
  await field('update').check();
  await save();
  expect(await policies()).toMatchObject([{ disabled: true, rules: [allow(['read', 'update'], 'R.attr.id > 1')] }]);
  await click('Delete the policy for notes');
  await save();
  await see('only admins can use this app');

  await click('New policy');
  await click('Edit as text');
  await field('Policy').fill(
    'resourcePolicy:\n  resource: datatable:notes\n  rules:\n  - { actions: [read], effect: EFFECT_DENY, roles: [user] }',
  );
  await save();
  expect(await policies()).toMatchObject([{ name: 'notes', rules: [{ effect: 'EFFECT_DENY' }] }]);
});

test('every role is offered, however many there are', async () => {
  const app = await createApp(admin);
  await Promise.all(Array.from({ length: 101 }, (_, n) => createRole(app, `r${1000 + n}`)));
  await visit(`apps/${app.slug}/access`);
  await click('Edit r1100');
  await field('Under').selectOption('r1099');
  await save();
  await page.getByRole('row', { name: /^r1099 r1100/ }).waitFor();

  await visit('users');
  await click('New role');
  await field('Name').fill('Everyone');
  await field(`${app.slug}: r1100`).check();
  await save();
  await page.getByRole('row', { name: /^Everyone r1100/ }).waitFor();
  await click('Delete Everyone');
  await save();
  expect((await admin.get('/api/roles/')).data).toEqual([]);
});

test('a user is edited, given a key, and deleted', async () => {
  const app = await createApp(admin);
  const [old] = [await createRole(app, 'Old'), await createRole(app, 'New')];
  await createUser(admin, { username: 'eve', role_slugs: [old] });
  await visit('users');
  await click('Edit eve');
  await field('Username').fill('eva');
  await field('Attributes').fill('{"email": 7}');
  await field(`${app.slug}: Old`).uncheck();
  await field(`${app.slug}: New`).check();
  await submit();
  await page.getByRole('alert').waitFor();
  await field('Attributes').fill('{"desk": 7}');
  await save();

  await click('API keys of eva');
  await field('Name of a new key').fill('laptop');
  await submit();
  const hers = new Api(server.url, { authorization: `Api-Key ${await page.locator('.secret').textContent()}` });
  expect((await hers.get('/api/users/me/')).data).toMatchObject({ attributes: { desk: 7 }, roles: [{ name: 'New' }] });
  await page
    .getByRole('row', { name: /^laptop/ })
    .last()
    .getByRole('button', { name: 'Revoke' })
    .click();
  await expect.poll(async () => (await hers.get('/api/users/me/')).status).toBe(401);
  await click('Close');
  await click('Delete eva');
  await save();
  await page.getByRole('button', { name: 'Edit eva' }).waitFor({ state: 'detached' });
});

test('the audit trail is filtered', async () => {
  const { slug } = await createApp(admin, { notes });
  await visit('audit');
  await field('App').selectOption(slug);
  await field('Table').fill('notes');
  await see('1–1 of 1');
  await field('To (UTC)').fill('2001-01-01');
  await see('No change matches');
});

test('a read model that cannot be reached is shown as failing', async () => {
  const data = [{ name: 'mongodb', position: null, lag: null, error: 'MongoDB is not available' }];
  await page.route('**/api/projections/', (route) => route.fulfill({ json: { head: 9, rebuilds: [], data } }));
  await visit('projections');
  await page.getByRole('row', { name: /^mongodb.*failing.*not available/ }).waitFor();
  await page.unrouteAll();
});

test('a page that fails does not take the others with it', async () => {
  await page.route('**/api/projections/', (route) => route.fulfill({ json: {} }));
  await visit('projections');
  await see('This page could not be shown');
  await page.unrouteAll();
  await page.getByRole('link', { name: 'Users' }).click();
  await see('Last sign-in');
});

test('the API reference sends a request, and loads nothing from elsewhere', async () => {
  const origins = new Set();
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  await page.goto(`${server.url}/api/docs/`);
  await click('Authorize');
  await page
    .locator('.auth-container', { hasText: 'Bearer' })
    .first()
    .locator('input')
    .fill(admin.headers.authorization.slice('Bearer '.length));
  await page.keyboard.press('Enter');
  await page.locator('.close-modal').click();
  await page.locator('[data-tag=users]').click();
  await page.getByText('List the users', { exact: true }).click();
  await click('Try it out');
  await click('Execute');
  await page.locator('.live-responses-table').getByText('"admin"').first().waitFor();
  expect([...origins]).toEqual([server.url]);
});
