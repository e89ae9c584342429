// Importing this gives a test file a server and a page of its own.
import type { Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { adminOf, type Api } from '../support/api.js';
import { startVarve, type Varve } from '../support/varve-process.js';
import { openBrowser, screenshot } from './browser.js';

export let server: Varve, admin: Api, page: Page;
let opened: Awaited<ReturnType<typeof openBrowser>>;

beforeAll(async () => {
  [server, opened] = await Promise.all([startVarve(), openBrowser()]);
  [admin, page] = [await adminOf(server), opened.page];
});
afterEach(async ({ task }) => {
  await screenshot(page, task.name.replace(/\W+/g, '-').slice(0, 24));
  expect(opened.faults.splice(0)).toEqual([]);
});
afterAll(() => opened.browser.close());

export const visit = (path: string) => page.goto(`${server.url}/console/${path}`);
export const click = (name: string) => page.getByRole('button', { name, exact: true }).last().click();
export const submit = () => page.locator('dialog [type=submit]').click();
export const field = (label: string) => page.getByLabel(label, { exact: true }).last();
export const see = (text: string | RegExp) => page.getByText(text).first().waitFor();
export const cell = (name: string) => page.getByRole('gridcell', { name, exact: true });

export async function signIn(password: string, site = '') {
  await field('Username or email').fill('admin');
  await field('Password').fill(password);
  await field('Site').fill(site);
  await page.keyboard.press('Enter');
}

export async function edit(from: string, to: string) {
  await cell(from).first().click();
  await page.keyboard.press('Enter');
  await page.keyboard.type(to);
  await page.keyboard.press('Enter');
}
