import { Effect } from '@cerbos/core';
import { GRPC } from '@cerbos/grpc';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CerbosClient } from '../../policies/cerbos-client.js';
import { installable } from '../../policies/installable.js';
import { startOutsideCerbos } from '../support/cerbos.js';

const logger = pino({ level: 'silent' });
let cerbos, nodes, store;

beforeAll(async () => {
  cerbos = await startOutsideCerbos();
  nodes = [new CerbosClient(cerbos, logger), new CerbosClient(cerbos, logger)];
  store = new GRPC(cerbos.url, {
    tls: false,
    adminCredentials: { username: cerbos.adminUser, password: cerbos.adminPassword },
  });
});

afterAll(() => {
  for (const client of [...nodes, store]) client.close();
});

const allowing = (action, resource = 'shared') =>
  installable(resource, [{ actions: [action], effect: Effect.ALLOW, roles: ['user'] }]);
const ask = async (node, policy) => [
  ...(await node.check(policy, { id: 'u', roles: ['user'] }, { id: '1', attr: {}, actions: ['old', 'new'] })),
];

test('two nodes that share a Cerbos each get the version that they ask about, even once it is removed', async () => {
  const [ahead, behind] = nodes;
  const [current, stale] = [allowing('new'), allowing('old')];
  expect([await ask(behind, stale), await ask(ahead, current), await ask(behind, stale)]).toEqual([
    ['old'],
    ['new'],
    ['old'],
  ]);

  await ahead.install(allowing('old', 'shared_too'));
  await ahead.retireOthers(current);
  expect((await store.listPolicies()).ids.map((id) => id.split('.', 3).slice(1))).toEqual([
    ['shared', `v${current.version}`],
    ['shared_too', `v${stale.version}`],
  ]);
  expect([await ask(behind, stale), await ask(ahead, current)]).toEqual([['old'], ['new']]);
});

test('many policies can be installed at once', async () => {
  const asked = Array.from({ length: 40 }, (_, index) => ask(nodes[index % 2], allowing('new', `kind_${index}`)));
  expect(await Promise.all(asked)).toEqual(Array(40).fill(['new']));
});

test('nodes that all install the same policy at once are all answered', async () => {
  const crowd = Array.from({ length: 8 }, () => new CerbosClient(cerbos, logger));
  onTestFinished(() => crowd.forEach((node) => node.close()));
  const answers = new Set();
  for (let round = 0; round < 25; round++) {
    const policy = allowing('new', `crowded_${round}`);
    const plan = async (node) => (await node.plan(policy, { id: 'u', roles: ['user'] }, 'new')).value;
    const asked = crowd.flatMap((node) => [plan(node), plan(node), ask(node, policy)]);
    for (const answer of await Promise.all(asked.map((one) => one.catch(String)))) answers.add(String(answer));
  }
  expect(answers).toEqual(new Set(['true', 'new']));
});
