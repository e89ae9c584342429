// Varve, as an ordinary user under a row policy, beside a bare route on the same PostgreSQL.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Api } from '../../test/support/api.js';
import { fill, type Scenario } from '../bench.js';
import { CATEGORIES, item, ownedItems, randomBelow } from '../items.js';
import { requestRate, type Load } from '../load.js';

export const scenario: Scenario = async (bench) => {
  const { admin, sql, postgresUrl } = await bench.server();
  const { rows, owner } = await ownedItems(admin);
  const child = fork(new URL('../baseline-server.js', import.meta.url), [postgresUrl]);
  try {
    const [url] = (await once(child, 'message')) as [string];
    const baseline = new Api(`${url}/`);
    const seconds = Math.max(0.5, 3 * bench.scale);
    const compare = (work: string, atLeast: number, load: Omit<Load, 'seconds'>, rowsEach = 1): Promise<void> => {
      const rate = async (api: Api): Promise<number> => rowsEach * (await requestRate(api, { ...load, seconds }));
      return bench.compare(
        { work, unit: '/s', target: { atLeast } },
        { varve: () => rate(rows), reference: () => rate(baseline) },
      );
    };

    // Reads and updates come first, while both tables hold the same rows.
    const size = bench.scaled(100_000);
    for (const api of [rows, baseline]) await fill(api, 0, size, (index) => item(index, owner));
    await sql.query('VACUUM ANALYZE');
    const someId = (): string => String(1 + randomBelow(size));
    const read = { clients: 32, method: 'GET', status: 200 } as const;
    await compare('Get by id, 32 clients', 0.6, { ...read, next: () => ({ path: someId() }) });
    await compare('Filtered, sorted page of 20 with its total, 32 clients', 0.6, {
      ...read,
      next: () => ({ path: `?category=${randomBelow(CATEGORIES)}&ordering=price&page_size=20` }),
    });
    await compare('Single-row updates, 32 clients', 0.5, {
      ...read,
      method: 'PATCH',
      next: () => ({ path: someId(), body: { name: `Renamed ${randomBelow(1e9)}` } }),
    });

    let made = size;
    const create = { method: 'POST', status: 201, next: () => ({ body: item(made++, owner) }) } as const;
    await compare('Single-row creates, 32 clients', 0.6, { ...create, clients: 32 });
    await compare('Single-row creates, 1 client', 0.2, { ...create, clients: 1 });
    const batch = (): { body: unknown } => ({ body: Array.from({ length: 1000 }, () => item(made++, owner)) });
    await compare('Rows created in batches of 1,000, 4 clients', 0.18, { ...create, clients: 4, next: batch }, 1000);
  } finally {
    child.kill();
  }
};
