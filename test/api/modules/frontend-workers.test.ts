import JSZip from 'jszip';
import { beforeAll, expect, inject, test } from 'vitest';
import { createSite } from '../../support/access.js';
import { adminOf, createApp, ok, uniqueName } from '../../support/api.js';
import { visit } from '../../support/frontend.js';
import { formOf, zipOf } from '../../support/uploads.js';

const server = inject('varve');
let admin, workers;

beforeAll(async () => {
  admin = await adminOf(server);
  workers = admin.at('/api/cloud/frontend_workers/');
});

async function deploy(files, fields = {}, through = workers) {
  return (
    await ok(through.post('', formOf({ name: uniqueName('site'), is_internal: 'true', ...fields }, await zipOf(files))))
  ).data;
}

test('a build is served on a host of its own, with single-page fallback and no API', async () => {
  const { web_url: url, slug } = await deploy({
    'dist/index.html': 'home',
    'dist/js/app.js': 'run()',
    'dist/help/index.html': 'help',
  });
  expect(new URL(url).hostname).toMatch(new RegExp(`^${slug}-[0-9a-f]{6}--default\\.sites\\.localhost$`));
  const page = (path, headers?) => visit(server.url, url, path, headers);
  expect(await page('/?a=1')).toMatchObject({ text: 'home', headers: { 'content-type': 'text/html; charset=utf-8' } });
  expect(await page('/js/app.js')).toMatchObject({
    text: 'run()',
    headers: { 'content-type': 'text/javascript; charset=utf-8' },
  });
  expect((await page('/help/')).text).toBe('help');
  expect((await page('/js/absent.js')).status).toBe(404);
  expect((await page('/users/a.b', { accept: 'text/html' })).text).toBe('home');
  for (const path of ['/orders/7', '/api/apps/', '/sites/default/api/apps/', '/../api/apps/', '/metrics']) {
    expect((await page(path, admin.headers)).text).toBe('home');
  }
  expect((await admin.get('/_site/index.html')).status).toBe(404);
});

test('a repeated deployment gets its first answer', async () => {
  const [name, build] = [uniqueName('site'), await zipOf({ 'index.html': 'x' })];
  const send = (key) => workers.with({ 'idempotency-key': key }).post('', formOf({ name }, build));
  const first = await ok(send(name));
  expect(await send(name)).toMatchObject({ status: 201, body: first.body });
  expect((await send(`${name} again`)).status).toBe(409);
});

test('a later build is served once it is made active, and a subdomain can be changed', async () => {
  const { slug, web_url: url, active_build_uuid: first } = await deploy({ 'index.html': 'one' });
  const { uuid } = (await ok(workers.patch(`${slug}/`, formOf({}, await zipOf({ 'index.html': 'two' }))))).data
    .latest_build;
  expect((await visit(server.url, url)).text).toBe('one');
  await ok(workers.patch(`${slug}/set-active-build/`, { build_uuid: uuid }));
  expect((await visit(server.url, url)).text).toBe('two');
  expect((await workers.delete(`${slug}/builds/${uuid}/`)).status).toBe(409);
  await ok(workers.delete(`${slug}/builds/${first}/`));
  expect((await workers.get(`${slug}/builds/`)).data).toMatchObject([{ uuid, is_active: true }]);

  const moved = (await ok(admin.patch(`/api/frontend_workers/${slug}/`, { subdomain_input: slug }))).data.web_url;
  expect([(await visit(server.url, moved)).text, (await visit(server.url, url)).status]).toEqual(['two', 404]);
  expect((await workers.post('', { name: uniqueName('rival'), subdomain_input: slug })).status).toBe(409);
  expect((await workers.patch(`${slug}/`, { subdomain_input: 'x--default' })).status).toBe(400);
  await ok(workers.delete(`${slug}/`));
  expect((await visit(server.url, moved)).status).toBe(404);
});

test("two tenants can have one subdomain, and a deleted app's site goes dark", async () => {
  const [subdomain, site, app] = [uniqueName('shop'), await createSite(admin), await createApp(admin)];
  const ours = await deploy({ 'index.html': 'ours' }, { subdomain_input: subdomain, app: app.slug });
  const theirs = await deploy(
    { 'index.html': 'theirs' },
    { subdomain_input: subdomain },
    site.admin.at('/api/frontend_workers/'),
  );
  expect([(await visit(server.url, ours.web_url)).text, (await visit(server.url, theirs.web_url)).text]).toEqual([
    'ours',
    'theirs',
  ]);
  expect(
    (await app.api.patch('settings/', { default_frontend_worker_slug: ours.slug })).data.default_frontend_worker_url,
  ).toBe(ours.web_url);
  await ok(app.api.delete());
  for (const url of [ours.web_url, `http://${subdomain}--absent.sites.localhost`, 'http://bare.sites.localhost']) {
    expect((await visit(server.url, url)).status).toBe(404);
  }
});

test('a build with a link, a path that leaves it, or no index.html is refused', async () => {
  const linked = new JSZip().file('index.html', 'x').file('link', 'index.html', { unixPermissions: 0o120777 });
  for (const [cause, bytes] of [
    ['symbolic link', await linked.generateAsync({ type: 'nodebuffer', platform: 'UNIX' })],
    ['leaves the archive', await zipOf({ 'index.html': 'x', '../out.txt': 'x' })],
    ['leaves the archive', await zipOf({ 'index.html': 'x', '/out.txt': 'x' })],
    ['no index.html', await zipOf({ 'main.js': 'x' })],
    ['not a valid ZIP', 'plain text'],
  ] as const) {
    const { status, body } = await workers.post('', formOf({ name: 'refused' }, bytes));
    expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
  }
  expect((await workers.get('refused/')).status).toBe(404);
});
