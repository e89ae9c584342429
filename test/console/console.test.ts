// One visit, from the first start on. Each test goes on with what those before it made.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createSite, PASSWORD } from '../support/access.js';
import { appAt } from '../support/api.js';
import { csv, rowsOf } from '../support/files.js';
import { compileAndRun } from '../support/typed-project.js';
import { ROOT, runCli } from '../support/varve-process.js';
import { drop, screenshot } from './browser.js';
import { admin, cell, click, edit, field, page, see, server, signIn, submit, visit } from './visit.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const SPREADSHEET = `\ufeffid;customer;total;sold\r\n1;Zoë;12,50;31.01.2024\r\n2;${MARKUP};987654321987654,54321;09.03.2022\r\n`;

test('a new user drops a CSV, edits a row, slides back, restores it, and queries it from a typed script', async () => {
  await visit('');
  await signIn('not the password');
  await page.getByRole('alert').waitFor();
  await screenshot(page, 'sign-in');
  await signIn(server.adminPassword);
  await see('Drop a CSV anywhere');
  await drop(page, { 'Sales.csv': SPREADSHEET });
  await see('4 columns');
  await screenshot(page, 'import');
  await submit();
  await see('is read day first');
  await click('Done');
  await cell('Zoë').waitFor();
  const second = await page.locator('.grid tbody tr').nth(1).getByRole('gridcell').allTextContents();
  expect(second).toEqual(['', '2', MARKUP, '987654321987654.54321', '2022-03-09']);

  await edit('12.5', 'lots');
  await page.getByRole('alert').waitFor();
  await page.keyboard.press('Escape');
  await edit('12.5', '9007199254740993');
  await cell('9007199254740993').waitFor();
  await see('Row updated: total');
  await page.getByRole('slider').press('ArrowLeft');
  await cell('12.5').dblclick();
  await click('Restore this row');
  await see('Row restored');

  const { stdout } = await runCli(['types', '--app', 'sales'], { VARVE_DATA_DIR: server.dataDir });
  const script = `
    import { VarveClient } from 'varve/client';
    import type { Tables } from './tables.js';
    const client = new VarveClient<Tables>({ baseUrl: '${server.url}', appSlug: 'sales' });
    await client.auth.signIn('admin', ${JSON.stringify(server.adminPassword)});
    const sale = await client.database.from('sales').filter('sold', 'gt', '2023-01-01').first();
    console.log(sale?.customer, sale?.total);`;
  expect(compileAndRun({ 'tables.ts': stdout, 'script.ts': script })).toBe('Zoë 12.5\n');
});

test("a row's history shows its differences, and restores a version", async () => {
  await visit('apps/sales/tables/sales');
  await cell('Open row 1').click();
  await click('History');
  await click('Restore version 2');
  await expect
    .poll(() => page.locator('.timeline del').allTextContents())
    .toEqual(['12.5', '9007199254740993', '12.5']);
});

test('the library is dropped as a Data Package, charted, and restored', async () => {
  await visit('');
  const folder = join(ROOT, 'examples/library');
  await drop(page, Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))])));
  await submit();
  await see(/Imported \d+ rows/);
  await visit('apps/library/tables/shelves/chart');
  await page.locator('.chart li li', { hasText: 'Non-fiction' }).waitFor();
  await screenshot(page, 'chart');
  await click('Focus on Fiction');
  await see('/ Library');

  const library = appAt(admin, 'library');
  const before = await rowsOf(library, 'books');
  for (const id of [1, 3, 6]) await library.rows('books').patch(`${id}/`, { price: 20 + id, on_loan: true });
  await library.rows('books').delete('8/');
  await visit('apps/library/tables/books');
  await see('Row deleted');
  for (let steps = 0; steps < 4; steps++) await page.getByRole('slider').press('ArrowLeft');
  await cell('12.5').and(page.locator('[data-differs]')).waitFor();
  await see('1–20 of 20');
  await see('Row created');
  await page.getByRole('slider').blur();
  await screenshot(page, 'console');
  await click('Restore table');
  await submit();
  await see('Table restored');
  expect(await rowsOf(library, 'books')).toEqual(before);
});

test('the grid pages, sorts and filters pasted rows', async () => {
  await visit('apps/sales');
  await click('Import');
  await page.getByLabel('Or paste').fill(csv('id\tword\tday', 350, (n) => `${n}\tw${n}\t03/04/2026`));
  await submit();
  await see('3 columns');
  await submit();
  await page.getByRole('alert').getByText('date_order').first().waitFor();
  await field('Dates').selectOption('dmy');
  await submit();
  await see('1–100 of 350');
  await click('Next page');
  await cell('w101').waitFor();
  for (const order of ['ascending', 'descending']) {
    await page.getByRole('columnheader', { name: 'id integer' }).click();
    await page.locator(`[aria-sort=${order}]`).waitFor();
  }
  await cell('w350').waitFor();
  await click('Filter');
  await field('Field').selectOption('word');
  await field('Value').fill('w34');
  await submit();
  await see('1–11 of 11');
  await expect.poll(() => cell('2026-04-03').count()).toBe(11);
});

test('a table is created, and its schema changed after a dry run', async () => {
  await visit('apps/sales');
  await click('New table');
  await field('Table name').fill('notes');
  await click('Add field');
  await field('Name of field 2').fill('text');
  await submit();
  await click('New row');
  await field('text').fill('hello');
  await submit();
  await cell('hello').waitFor();
  await page.getByRole('link', { name: 'Schema' }).click();
  await field('Name of field 1').fill('number');
  await field('Type of field 2').selectOption('integer');
  await click('Review changes');
  await see('1 row would lose a value');
  await screenshot(page, 'plan');
  await field('Let these values be lost').check();
  await submit();
  await see('Schema changed');
  expect(await rowsOf(appAt(admin, 'sales'), 'notes')).toEqual([{ number: 1, text: null }]);
});

test('a role, a policy and a user are made, and the tester judges them', async () => {
  await visit('apps/library/access');
  await click('New role');
  await field('Name').fill('Reader');
  await submit();
  await page.getByRole('cell', { name: 'Reader', exact: true }).waitFor();
  await click('New policy');
  await field('Table').selectOption('books');
  await page.getByRole('textbox', { name: 'Roles' }).fill('Reader');
  await field('Condition').fill('R.attr.on_loan == false');
  await submit();
  await see('Policy saved');
  await visit('users');
  await click('New user');
  await field('Username').fill('ada');
  await field('Email').fill('ada@example.test');
  await field('library: Reader').check();
  await submit();
  await see('ada@example.test');
  await visit('apps/library/access');
  await field('User').fill('ada');
  await field('On table').selectOption('books');
  await see('May read');
  await field('Row key').fill('2');
  await see('May not read');
});

test('an app package is imported into another site', async () => {
  const archive = await fetch(`${server.url}/api/apps/library/packages/1/`, { headers: admin.headers });
  const { slug } = await createSite(admin);
  await visit('');
  await click('Sign out');
  await signIn(PASSWORD, slug);
  await see('Drop a CSV anywhere');
  await drop(page, { 'library.zip': Buffer.from(await archive.arrayBuffer()) });
  await see('The dry run passed');
  await submit();
  await page.getByRole('cell', { name: 'shelves' }).waitFor();
});

test('projections are rebuilt, and the audit trail is verified', async () => {
  await visit('projections');
  await see('up to date');
  await click('Rebuild');
  await submit();
  await see('The rebuild has begun');
  await visit('audit');
  await see('App created');
  await click('Verify the log');
  await see('The log is intact');
});
