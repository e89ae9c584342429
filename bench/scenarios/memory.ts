// Node's memory must level off: under mixed load, and with a change feed that nobody reads.
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { fill, memoryOf, quantile, type Scenario } from '../bench.js';
import { CATEGORIES, item, ownedItems, randomBelow } from '../items.js';
import { requestRate } from '../load.js';

const MINUTES = 10;

export const scenario: Scenario = async (bench) => {
  const { admin, pid } = await bench.server();
  const { app, rows, owner } = await ownedItems(admin);
  let made = bench.scaled(10_000);
  const size = made;
  await fill(rows, 0, size, (index) => item(index, owner));
  const [stalled] = (await once(get(`${app.api.base}changes/?after=0`, { headers: rows.headers }), 'response')) as [
    IncomingMessage,
  ];
  if (stalled.statusCode !== 200) throw new Error(`The feed answered ${stalled.statusCode ?? 0}`);

  const samples: number[] = [];
  const sampling = setInterval(() => samples.push(memoryOf(pid)), 1000 * bench.scale);
  const load = { clients: 4, seconds: MINUTES * 60 * bench.scale, status: 200 };
  const someId = (): string => String(1 + randomBelow(size));
  await Promise.all([
    requestRate(rows, { ...load, method: 'POST', status: 201, next: () => ({ body: item(made++, owner) }) }),
    requestRate(rows, {
      ...load,
      method: 'PATCH',
      next: () => ({ path: someId(), body: { price: randomBelow(1000) } }),
    }),
    requestRate(rows, { ...load, method: 'GET', next: () => ({ path: someId() }) }),
    requestRate(rows, {
      ...load,
      method: 'GET',
      next: () => ({ path: `?category=${randomBelow(CATEGORIES)}&page_size=20` }),
    }),
  ]).finally(() => {
    clearInterval(sampling);
    stalled.destroy();
  });

  const minute = (number: number): number[] => [
    quantile(samples.slice(((number - 1) * samples.length) / MINUTES, (number * samples.length) / MINUTES), 0.5),
  ];
  const work = 'Node in the tenth minute of mixed load and a stalled feed, against the second';
  bench.report({ work, unit: 'MB', varve: minute(MINUTES), reference: minute(2), target: { atMost: 1.1 } });
};
