import { expect, test } from 'vitest';
import { createUser } from '../support/access.js';
import { adminOf, appAt, ok } from '../support/api.js';
import { startCluster } from '../support/cluster.js';
import { startKafka } from '../support/kafka.js';
import { startMongo } from '../support/mongo.js';
import { startFrontDoor } from '../support/nginx.js';
import { metricOf, partitionsOf } from '../support/probes.js';
import { CHINOOK } from '../support/public-data.js';
import { runCli } from '../support/varve-process.js';

const QUESTIONS = {
  invoice: [
    '_group_by=billing_country&_aggregate=sum(total)&_having=sum_total__gte=190&ordering=-sum_total',
    "_group_by=date_trunc('year', invoice_date)&_aggregate=count(*),min(total),max(total)",
  ],
  invoice_line: ['_group_by=track.album.artist.name&_aggregate=sum(unit_price) as sold&ordering=-sold&limit=3'],
  track: ['playlist.name=Music&page_size=5', 'composer__icontains=jobim&ordering=-milliseconds'],
  artist: ['populate=album.track'],
  employee: ['format=tree'],
};

test('Chinook in MongoDB, through Kafka with the services apart, gives the answers of flat tables', async () => {
  const [kafka, mongo] = await Promise.all([startKafka(), startMongo()]);
  const cluster = await startCluster(1, { VARVE_KAFKA_BROKERS: kafka.brokers, VARVE_MONGODB_URL: mongo.url });
  await expect.poll(() => partitionsOf(cluster.projection), { timeout: 90_000 }).toEqual([12]);
  const url = await startFrontDoor(cluster.urls);
  const operator = await adminOf({ ...cluster.command[0]!, url });
  const admin = (await createUser(operator, { is_superuser: true })).api;
  const env = { VARVE_URL: url, VARVE_TOKEN: operator.headers.authorization!.replace('Bearer ', '') };

  const answersOn = async (provider: string, slug: string) => {
    const args = ['import', CHINOOK, '--app', slug, '--provider', provider];
    expect(await runCli(args, env)).toMatchObject({ code: 0 });
    const app = appAt(admin, slug);
    const lags = async () => (await ok(admin.get('/api/projections/'))).data.map(({ lag }) => lag);
    await expect.poll(async () => new Set(await lags()), { timeout: 90_000 }).toEqual(new Set([0]));
    const answers = {};
    for (const { name, provider_type } of (await ok(app.api.get('datatables/'))).data) {
      expect(provider_type).toBe(provider);
      answers[name] = (await ok(app.rows(name).get())).data;
    }
    expect(Object.values(answers).flat()).toHaveLength(15_607);
    for (const [table, queries] of Object.entries(QUESTIONS))
      for (const query of queries) answers[`${table}?${query}`] = (await ok(app.rows(table).get(`?${query}`))).data;
    return answers;
  };
  expect(await answersOn('mongodb', 'documents')).toEqual(await answersOn('flat_table', 'tables'));
  expect(await metricOf(cluster.projection[0]!, 'varve_kafka_messages{kind="commit"')).toBeGreaterThan(4);
  expect((await mongo.database.stats()).objects).toBeGreaterThanOrEqual(15_607);
}, 480_000);
