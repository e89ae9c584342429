import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { allow, createRole, createSite, PASSWORD, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, PROVIDERS } from '../support/api.js';
import { pythonTool } from '../support/python.js';
import { ROOT, startVarve } from '../support/varve-process.js';
import { startWebhook } from '../support/webhook.js';

const id = { name: 'id', type: 'integer' };
const TABLES = {
  authors: { fields: [id, { name: 'name', constraints: { unique: true } }], primaryKey: 'id' },
  books: {
    fields: [
      id,
      { name: 'title' },
      { name: 'price', type: 'number' },
      { name: 'in_print', type: 'boolean' },
      { name: 'labels', type: 'array', arrayItem: { type: 'string' } },
      { name: 'author_id', type: 'integer' },
    ],
    primaryKey: 'id',
    foreignKeys: [{ fields: 'author_id', reference: { resource: 'authors', fields: 'id' } }],
    search_fields: ['title'],
  },
  staff: {
    fields: [id, { name: 'name' }],
    primaryKey: 'id',
    hierarchy: true,
    graph: { types: [{ name: 'manager', inverse: 'reports' }] },
  },
};

let server;

beforeAll(async () => {
  server = await startVarve({ env: { VARVE_ALLOW_PRIVATE_WEBHOOKS: 'true' } });
});

async function partsThatWork(script, ...args) {
  const path = join(ROOT, 'test/services', script);
  const { stdout } = await promisify(execFile)(pythonTool('python'), [path, ...args], { env: {} });
  return stdout.trim().split('\n');
}

test.each(PROVIDERS)('the published Python SDK logs in, and works with rows on %s', async (provider) => {
  const site = await createSite(await adminOf(server));
  const app = await createApp(site.admin, TABLES, provider);
  await createRole(app, 'Reader');
  await savePolicy(app, tablePolicy('books', [allow(['read'], 'R.attr.in_print', ['Reader'])]));
  expect(await partsThatWork('python_sdk_data.py', site.url, app.slug, 'admin@site.test', PASSWORD)).toEqual(
    'logins crud filters populate aggregates edges policies asynchronous'.split(' '),
  );
});

test('the published Python SDK works with secrets, storage, analytics, functions and settings', async () => {
  const hook = await startWebhook();
  onTestFinished(hook.stop);
  const admin = await adminOf(server);
  const app = await createApp(admin, { notes: { fields: [{ name: 'words', type: 'integer' }] } });
  await ok(app.rows('notes').post('', [{ words: 5 }, { words: 50 }]));
  await ok(
    admin.post('/api/secrets/', { key: 'TOKEN', value: 'abc', secret_type: 'api-key', app: app.slug, tags: ['live'] }),
  );
  const query = {
    name: 'long',
    connection_type: 'internal',
    query_text: 'SELECT words FROM notes WHERE words > {{ least }}',
  };
  await ok(app.api.post('analytics/queries/', query));
  await ok(app.api.post('functions/', { name: 'echo', execution_mode: 'proxy', webhook_url: hook.url }));
  await ok(app.api.patch('settings/', { display_name: 'Notes' }));
  await ok(admin.put('/api/settings/metadata/', { theme: 'dark' }));
  const { key } = (await ok(admin.post('/api/users/admin/api-keys/'))).data;

  expect(await partsThatWork('python_sdk.py', server.url, app.slug, key)).toEqual([
    'secrets',
    'storage',
    'analytics',
    'functions',
    'settings',
  ]);
});
