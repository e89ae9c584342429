// What needs no webhook to be reached. Calls are tested on a server that allows private addresses.
import { beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { adminOf, createApp, ok } from '../../support/api.js';
import { startWebhook } from '../../support/webhook.js';

let functions;

beforeAll(async () => {
  functions = (await createApp(await adminOf(inject('varve')))).api.at('functions/');
});

test('a code function is stored whole, and running it is a 501', async () => {
  const code = 'def main(params, user_data, sdk_client):\n    return "é"\n';
  await ok(functions.post('', { name: 'Say Hello', code, tags: ['greetings'] }));
  await ok(functions.patch('say-hello/', { ...(await functions.get('say-hello/')).data, description: 'Greets' }));
  expect((await functions.get('say-hello/')).body).toMatchObject({ slug: 'say-hello', code, description: 'Greets' });
  expect((await functions.get('', { limit: 1, offset: 0, tags: 'greetings' })).body).toMatchObject({
    count: 1,
    results: [{ code }],
  });
  const { status, body } = await functions.post('say-hello/execute/', { params: {} });
  expect([status, body.message]).toEqual([501, expect.stringContaining('not implemented')]);
});

test.each([
  ['code', {}],
  ['webhook_url', { execution_mode: 'proxy' }],
  ['webhook_url', { execution_mode: 'proxy', webhook_url: 'not a url' }],
  ['webhook_url', { execution_mode: 'proxy', webhook_url: 'ftp://hooks.test/' }],
  ['webhook_url', { execution_mode: 'proxy', webhook_url: 'https://me:pw@hooks.test/' }],
  ['headers.x-a', { code: 'x', headers: { 'x-a': 'one\r\nx-b: two' } }],
  ['auth_config.type', { code: 'x', auth_config: { type: 'magic' } }],
])('a definition with a bad %s is refused', async (field, details) => {
  expect(Object.keys((await functions.post('', { name: 'bad', ...details })).body.errors)).toEqual([field]);
});

test('a webhook on loopback is refused, by address and by name, and is never reached', async () => {
  const hook = await startWebhook();
  onTestFinished(hook.stop);
  for (const [index, host] of ['127.0.0.1', 'localhost', '0x7f.1', '[::ffff:127.0.0.1]'].entries()) {
    await ok(
      functions.post('', {
        name: `near-${index}`,
        execution_mode: 'proxy',
        webhook_url: `http://${host}:${hook.port}/`,
      }),
    );
    const { status, body } = await functions.post(`near-${index}/execute/`);
    expect([status, body.invocation.status]).toEqual([400, 'FAILURE']);
    expect(body.message).toContain('VARVE_ALLOW_PRIVATE_WEBHOOKS');
  }
  expect(hook.calls).toEqual([]);
});
