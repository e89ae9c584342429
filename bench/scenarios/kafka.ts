// Writes at a steady rate, with the services apart and Kafka between the log and the workers.
import { waitUntil } from '../../cli/embedded/processes.js';
import { adminOf, Api, appAt, createApp, ok } from '../../test/support/api.js';
import { startCluster } from '../../test/support/cluster.js';
import { startKafka } from '../../test/support/kafka.js';
import { metricOf, partitionsOf } from '../../test/support/probes.js';
import { quantile, type Scenario } from '../bench.js';
import { item, ITEMS } from '../items.js';
import { timesAtSteadyRate } from '../load.js';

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

  const write = async (): Promise<void> => {
    const { status, text } = await app.rows('items').post('', item(made++, 'owner'));
    // A write is answered with 201 only once it is visible.
    if (status !== 201) throw new Error(`A write was answered ${status}: ${text}`);
  };
  const count = bench.scaled(10 * WRITES_A_SECOND);
  const round = async (): Promise<number> =>
    quantile(await timesAtSteadyRate(WRITES_A_SECOND, (sent) => sent < count, write), 0.99);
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
