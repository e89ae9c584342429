// Writes at a steady rate, with the services apart and Kafka between the log and the workers.
import { setTimeout as sleep } from 'node:timers/promises';
import { waitUntil } from '../../cli/embedded/processes.js';
import { adminOf, Api, appAt, createApp, ok } from '../../test/support/api.js';
import { metricOf, partitionsOf, startCluster } from '../../test/support/cluster.js';
import { startKafka } from '../../test/support/kafka.js';
import { quantile, type Scenario } from '../bench.js';
import { item, ITEMS } from '../items.js';

const WRITES_A_SECOND = 500;

export const scenario: Scenario = async (bench) => {
  const kafka = await startKafka();
  const { command, projection, query } = await startCluster(1, { VARVE_KAFKA_BROKERS: kafka.brokers });
  const [writer, worker, reader] = [command[0], projection[0], query[0]];
  const joined = await waitUntil(async () => (await partitionsOf(projection))[0] !== undefined, 60_000);
  if (!writer || !worker || !reader || !joined) throw new Error('The worker did not join the consumer group');
  const admin = await adminOf(writer);
  const app = await createApp(admin, { items: ITEMS });
  let made = 0;

  // A write is answered with 201 once it is visible. Each is timed from when it was due, so a stall is not hidden.
  const round = async (): Promise<number> => {
    const [start, count] = [performance.now(), bench.scaled(10 * WRITES_A_SECOND)];
    const times: Promise<number>[] = [];
    for (let index = 0; index < count; index++) {
      const due = start + (index * 1000) / WRITES_A_SECOND;
      if (due > performance.now()) await sleep(due - performance.now());
      const write = app.rows('items').post('', item(made++, 'owner'));
      times.push(write.then(({ status }) => (status === 201 ? performance.now() - due : Infinity)));
    }
    return quantile(await Promise.all(times), 0.99);
  };
  const figures: number[] = [];
  for (let done = 0; done <= bench.rounds; done++) figures.push(await round());

  const rows = appAt(new Api(reader.url, admin.headers), app.slug).rows('items');
  const { total } = (await ok(rows.get('', { page_size: 1 }))).body as { total: number };
  const delivered = (await metricOf(worker, 'varve_kafka_messages{kind="commit"')) ?? 0;
  if (total !== made || delivered < made * 0.99)
    throw new Error(`Of ${made} writes, ${total} are visible and ${delivered} came through Kafka`);
  bench.report({
    work: `Through Kafka at ${WRITES_A_SECOND} writes a second, 99% are visible within`,
    unit: 'ms',
    varve: figures.slice(1),
    target: { atMost: 250 },
  });
};
