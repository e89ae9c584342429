import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { adminOf, createApp, ok } from '../support/api.js';
import { startWebhook } from '../support/modules.js';
import { pythonTool } from '../support/python.js';
import { ROOT, startVarve } from '../support/varve-process.js';

test('the published Python SDK works with secrets, storage, analytics, functions and settings', async () => {
  const server = await startVarve({ env: { VARVE_ALLOW_PRIVATE_WEBHOOKS: 'true' } });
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

  const script = join(ROOT, 'test/services/python_sdk.py');
  const { stdout } = await promisify(execFile)(pythonTool('python'), [script, server.url, app.slug, key], { env: {} });
  expect(stdout.trim().split('\n')).toEqual(['secrets', 'storage', 'analytics', 'functions', 'settings']);
});
