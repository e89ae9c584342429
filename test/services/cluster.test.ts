// Two of each service behind nginx, with Kafka and MongoDB. The tests run in order, on one cluster.
import { setTimeout as sleep } from 'node:timers/promises';
import { Partitioners } from 'kafkajs';
import { beforeAll, expect, test, vi } from 'vitest';
import { signalProcess } from '../../cli/embedded/processes.js';
import { hashOf } from '../../event-log/commit-codec.js';
import { findViolations } from '../faults/checker.js';
import { seededBelow } from '../faults/dice.js';
import { openAccounts, TABLES, Workload } from '../faults/workload.js';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, Api, appAt, createApp, logIn, ok, positionOf, type TestApp } from '../support/api.js';
import { startCluster, type Cluster } from '../support/cluster.js';
import { startKafka, type KafkaServer } from '../support/kafka.js';
import { startMongo, type Mongo } from '../support/mongo.js';
import { startFrontDoor } from '../support/nginx.js';
import { metricOf, partitionsOf, readinessOf } from '../support/probes.js';
import { sql } from '../support/sql.js';

const topic = 'varve.commits';
const NOTES = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
    { name: 'code', type: 'string', constraints: { unique: true } },
    { name: 'phone', type: 'string', 'x-personal': true },
  ],
  primaryKey: ['id'],
};

let kafka: KafkaServer, mongo: Mongo, cluster: Cluster, admin: Api, app: TestApp;

const on = (node: { url: string }, caller = admin) => appAt(new Api(node.url, caller.headers), app.slug).rows('notes');
const sum = (counts: (number | undefined)[]) => counts.reduce((total: number, count) => total + (count ?? 0), 0);
const receivedBy = (kind: string) =>
  Promise.all(cluster.projection.map((worker) => metricOf(worker, `varve_kafka_messages{kind="${kind}"`)));
const groupIsWhole = () =>
  vi.waitFor(async () => expect(await partitionsOf(cluster.projection)).toEqual([2, 2]), {
    timeout: 90_000,
    interval: 200,
  });
const verify = async () => expect((await ok(admin.post('/api/audit/verify/'))).data).toMatchObject({ valid: true });

/** What an outside consumer sees of the default tenant, up to a position. */
async function published(until: number) {
  const consumer = kafka.client.consumer({ groupId: `outside-${Math.random()}`, maxWaitTimeInMs: 100 });
  const messages: { value: string; headers: Record<string, string> }[] = [];
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    eachMessage: ({ message: { key, value, headers = {} } }) => {
      const texts = Object.fromEntries(Object.entries(headers).map(([name, bytes]) => [name, String(bytes)]));
      if (String(key) === 'default') messages.push({ value: String(value), headers: texts });
      return Promise.resolve();
    },
  });
  await expect.poll(() => messages.some(({ headers }) => headers.position === String(until))).toBe(true);
  await consumer.disconnect();
  return messages;
}

beforeAll(async () => {
  [kafka, mongo] = await Promise.all([startKafka(), startMongo()]);
  cluster = await startCluster(2, {
    VARVE_KAFKA_BROKERS: kafka.brokers,
    VARVE_KAFKA_PARTITIONS: '4',
    VARVE_MONGODB_URL: mongo.url,
    VARVE_MAX_COMMIT_EVENTS: '1000',
  });
  await groupIsWhole();
  const operator = await adminOf({ ...cluster.command[0]!, url: await startFrontDoor(cluster.urls) });
  admin = (await createUser(operator, { is_superuser: true })).api;
  app = await createApp(admin, { notes: NOTES });
}, 300_000);

test('a write on any node is read on every other, and a unique value has one holder', async () => {
  for (const writer of cluster.command) {
    const { status, data } = await on(writer).post('', { text: writer.url });
    expect(status).toBe(201);
    for (const reader of cluster.query) expect((await on(reader).get(`${data.id}/`)).data.text).toBe(writer.url);
  }
  const racing = Array.from({ length: 40 }, (_, index) =>
    on(cluster.command[index % 2]!).post('', { code: `code-${index >> 2}` }),
  );
  const statuses = (await Promise.all(racing)).map(({ status }) => status);
  expect(statuses.sort()).toEqual([...Array(10).fill(201), ...Array(30).fill(409)]);
});

test('a right that is revoked on one node is gone on all, with a shared Cerbos or their own', async () => {
  const user = await createUser(admin);
  const statuses = () =>
    Promise.all([
      ...cluster.query.map(async (node) => (await on(node, user.api).get()).status),
      ...cluster.command.map(async (node) => (await on(node, user.api).post('', {})).status),
    ]);
  for (let round = 0; round < 2; round++) {
    await savePolicy(app, tablePolicy('notes', [allow(['read', 'create'])]));
    expect(await statuses()).toEqual([200, 200, 201, 201]);
    await savePolicy(app, tablePolicy('notes', [allow(['delete'])]));
    expect(await statuses()).toEqual([403, 403, 403, 403]);
  }
  await ok(admin.delete(`/api/users/${user.username}/`));
  expect(await statuses()).toEqual([401, 401, 401, 401]);
});

test('the workers share the tenants', async () => {
  const before = await receivedBy('commit');
  for (const slug of ['north', 'south', 'east', 'west', 'centre']) {
    const owner = { username: 'owner', email: 'owner@example.com', password: 'a password for tests' };
    const operator = await adminOf({ ...cluster.command[0]!, url: admin.base });
    await ok(operator.post('/api/sites/', { slug, name: slug, admin: owner }));
    const site = await logIn(`${admin.base}/sites/${slug}`, owner.username, owner.password);
    expect((await site.post('/api/apps/', { name: 'shop' })).status).toBe(201);
    expect((await site.get('/api/apps/shop/')).status).toBe(200);
  }
  await expect
    .poll(async () => (await receivedBy('commit')).map((count, index) => count! > before[index]!))
    .toEqual([true, true]);
});

test('the topic has every commit in order, with personal values sealed and large commits by reference', async () => {
  await ok(app.rows('notes').post('', { text: 'in the clear', phone: '555-0100-private' }));
  const large = await app.rows('notes').post('', Array(4).fill({ text: 'x'.repeat(500_000) }));
  expect((await app.rows('notes').get(`${large.data[3].id}/`)).data.text).toHaveLength(500_000);
  await expect.poll(async () => sum(await receivedBy('reference'))).toBe(1);

  const messages = await published(positionOf(large));
  const positions = [...new Set(messages.map(({ headers }) => Number(headers.position)))];
  expect(positions).toEqual(Array.from({ length: positionOf(large) }, (_, index) => index + 1));
  const commits = messages.filter(({ headers }) => headers.kind === 'commit');
  expect(commits.filter(({ value, headers }) => hashOf(value) !== headers.hash)).toEqual([]);
  const all = messages.map(({ value }) => value).join();
  expect([all.includes('in the clear'), all.includes('555-0100-private')]).toEqual([true, false]);
  const { value, headers } = messages.at(-1)!;
  expect([headers.kind, JSON.parse(value)]).toEqual([
    'reference',
    { tenant: 'default', position: positionOf(large), hash: headers.hash },
  ]);
});

test('repeated, reordered, damaged and foreign messages change nothing', async () => {
  const head = positionOf(await ok(app.rows('notes').post('', { text: 'genuine' })));
  const messages = await published(head);
  const { value, headers } = messages.at(-1)!;
  const next = value.replace(`"position":${head}`, `"position":${head + 1}`).replace('genuine', 'foreign');
  const strays = [
    { value: next, headers: { ...headers, position: String(head + 1), hash: hashOf(next) } },
    { value: null },
    { value: next, headers },
  ];
  const producer = kafka.client.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  await producer.send({
    topic,
    messages: [...messages.reverse(), ...strays].map((one) => ({ ...one, key: 'default' })),
  });
  await producer.disconnect();
  await expect.poll(async () => sum(await receivedBy('foreign'))).toBe(2);
  expect((await app.rows('notes').post('', { text: 'genuine' })).status).toBe(201);
  expect((await app.rows('notes').get('', { text__in: 'genuine,foreign', fields: 'text' })).data).toMatchObject(
    Array(2).fill({ text: 'genuine' }),
  );
  await verify();
});

test('a deleted topic is made again, and no write waits for that', async () => {
  const brokerAdmin = kafka.client.admin();
  await brokerAdmin.deleteTopics({ topics: [topic] });
  await brokerAdmin.disconnect();
  const before = sum(await receivedBy('commit'));
  const statuses = new Set();
  const write = async () => statuses.add((await app.rows('notes').post('', {})).status);
  await expect
    .poll(() => write().then(async () => sum(await receivedBy('commit'))), { interval: 300, timeout: 60_000 })
    .toBeGreaterThan(before);
  expect([...statuses]).toEqual([201]);
  await verify();
});

test('a service that is told to stop answers what it has in hand, and a worker hands its tenants over', async () => {
  const writing = on(cluster.command[1]!).post('', Array(900).fill({ text: 'in hand' }));
  await expect
    .poll(() => sql(cluster.env.VARVE_POSTGRES_URL, `SELECT FROM varve_log.commits WHERE body LIKE '%in hand%'`))
    .toHaveLength(1);
  const services = ['command', 'projection', 'query'] as const;
  expect(await Promise.all(services.map((service) => cluster[service][1]!.stop()))).toEqual([0, 0, 0]);
  expect((await writing).data).toHaveLength(900);
  await expect.poll(() => partitionsOf(cluster.projection.slice(0, 1))).toEqual([4]);
  for (let write = 0; write < 4; write++) expect((await app.rows('notes').post('', {})).status).toBe(201);
  await Promise.all(services.map((service) => cluster.restart(service, 1)));
  await groupIsWhole();
});

test('a node is not ready while its Cerbos does not answer', async () => {
  const pid = cluster.cerbos.pid()!;
  signalProcess(pid, 'SIGSTOP');
  const nodes = [...cluster.command, ...cluster.query, ...cluster.projection];
  const answers = await Promise.all(nodes.map(readinessOf)).finally(() => signalProcess(pid, 'SIGCONT'));
  expect(answers.map(({ status }) => status)).toEqual([503, 200, 503, 200, 200, 200]);
});

test('under load, the loss of each service and each server in turn loses and doubles nothing', async () => {
  const [bank, user] = [await createApp(admin, TABLES), await createUser(admin)];
  // The checker needs the accounts to be read whole, which MongoDB does not promise.
  await ok(bank.api.post('datasources/', { name: 'documents', provider_type: 'mongodb' }));
  for (const table of ['transfers', 'names']) await ok(bank.table(table).post('move/', { datasource: 'documents' }));
  const since = await openAccounts(bank);
  const workload = new Workload(
    { url: admin.base, slug: bank.slug, user: user.api.headers, admin: admin.headers },
    seededBelow(1),
  );
  const { attempts } = workload.history;
  const goesOn = async () => {
    const before = attempts.length;
    await expect.poll(() => attempts.length, { timeout: 90_000 }).toBeGreaterThan(before + 8);
  };
  const isReadBack = async () => {
    const { status, data } = await app.rows('notes').post('', {});
    return status === 201 && (await app.rows('notes').get(`${data.id}/`)).status === 200;
  };

  for (const service of ['command', 'projection', 'query'] as const) {
    for (const index of [0, 1]) {
      await goesOn();
      await cluster[service][index]!.kill();
      await expect.poll(isReadBack, { timeout: 60_000 }).toBe(true);
      await cluster.restart(service, index);
    }
  }

  await kafka.kill();
  await expect.poll(() => partitionsOf(cluster.projection), { timeout: 60_000 }).toEqual([undefined, undefined]);
  await expect.poll(isReadBack).toBe(true);
  await kafka.restart();

  await mongo.stop();
  const late = await bank.rows('names').post('', { name: 'written while down', request: 'late' });
  attempts.push({ table: 'names', request: 'late', status: late.status, rows: 1 });
  expect(late.status).toBe(202);
  await expect.poll(isReadBack).toBe(true);
  await mongo.restart();
  await goesOn();

  await cluster.stopPostgres();
  const nodes = [...cluster.command, ...cluster.query, ...cluster.projection];
  expect((await Promise.all(nodes.map(readinessOf))).map(({ status }) => status)).toEqual(Array(6).fill(503));
  await sleep(500);
  await cluster.restartPostgres();
  await goesOn();

  const history = await workload.stop();
  const lags = async () => (await admin.get('/api/projections/')).data?.map(({ lag }) => lag);
  await expect.poll(async () => new Set(await lags()), { timeout: 90_000 }).toEqual(new Set([0]));
  expect(await findViolations(admin, bank, history, since)).toEqual([]);

  await groupIsWhole();
  const head = positionOf(await ok(app.rows('notes').post('', {})));
  const positions = new Set((await published(head)).map(({ headers }) => Number(headers.position)));
  expect([...positions].filter((position) => position >= since)).toEqual(
    Array.from({ length: head - since + 1 }, (_, index) => since + index),
  );
}, 480_000);
