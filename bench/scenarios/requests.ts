// Varve, as an ordinary user under a row policy, beside a bare route on the same PostgreSQL.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Api } from '../../test/support/api.js';
import { fill, type Scenario } from '../bench.js';
import { CATEGORIES, item, ITEMS_BY_OWNER, ownedItems, randomBelow } from '../items.js';
import { requestRate, type Load } from '../load.js';

/** Node takes several seconds of load to compile a path. */
const WARM_UPS = 3;
/** A rate varies by a fifth from one round to the next, so a median of five could be off by a tenth. */
const ROUNDS_FACTOR = 3;

type Sent = ReturnType<Load['next']>;

interface Comparison {
  work: string;
  atLeast?: number;
  load: Omit<Load, 'seconds'>;
  on?: Api;
  rowsEach?: number;
}

export const scenario: Scenario = async (bench) => {
  const { admin, sql, postgresUrl } = await bench.server();
  const { rows, owner } = await ownedItems(admin);
  const byOwner = await ownedItems(admin, 'flat_table', ITEMS_BY_OWNER);
  const child = fork(new URL('../baseline-server.js', import.meta.url), [postgresUrl]);
  try {
    const [url] = (await once(child, 'message')) as [string];
    const baseline = new Api(`${url}/`);
    const seconds = Math.max(0.5, 2 * bench.scale);
    const turns = { warmUps: WARM_UPS, rounds: ROUNDS_FACTOR * bench.rounds };
    const compare = ({ work, atLeast, load, on = rows, rowsEach = 1 }: Comparison): Promise<unknown> => {
      const rate = async (api: Api): Promise<number> => rowsEach * (await requestRate(api, { ...load, seconds }));
      const result = { work, unit: '/s', target: atLeast === undefined ? undefined : { atLeast } };
      return bench.compare(result, { varve: () => rate(on), reference: () => rate(baseline) }, turns);
    };

    // Reads and updates come first, while all the tables hold the same rows.
    const size = bench.scaled(100_000);
    for (const api of [rows, baseline]) await fill(api, 0, size, (index) => item(index, owner));
    await fill(byOwner.rows, 0, size, (index) => item(index, byOwner.owner));
    await sql.query('VACUUM ANALYZE');
    const someId = (): string => String(1 + randomBelow(size));
    const read = { clients: 32, method: 'GET', status: 200 } as const;
    await compare({ work: 'Get by id, 32 clients', atLeast: 0.6, load: { ...read, next: () => ({ path: someId() }) } });
    const page = {
      ...read,
      next: () => ({ path: `?category=${randomBelow(CATEGORIES)}&ordering=price&page_size=20` }),
    };
    await compare({
      work: 'Filtered, sorted page of 20 with its total, 32 clients',
      atLeast: 0.6,
      load: page,
      on: byOwner.rows,
    });
    await compare({ work: "The same page, when no index has the policy's field", load: page });
    const rename = (): Sent => ({ path: someId(), body: { name: `Renamed ${randomBelow(1e9)}` } });
    await compare({
      work: 'Single-row updates, 32 clients',
      atLeast: 0.5,
      load: { ...read, method: 'PATCH', next: rename },
    });

    let made = size;
    const create = { method: 'POST', status: 201, next: () => ({ body: item(made++, owner) }) } as const;
    await compare({ work: 'Single-row creates, 32 clients', atLeast: 0.6, load: { ...create, clients: 32 } });
    await compare({ work: 'Single-row creates, 1 client', atLeast: 0.2, load: { ...create, clients: 1 } });
    const batch = (): Sent => ({ body: Array.from({ length: 1000 }, () => item(made++, owner)) });
    await compare({
      work: 'Rows created in batches of 1,000, 4 clients',
      atLeast: 0.18,
      load: { ...create, clients: 4, next: batch },
      rowsEach: 1000,
    });
  } finally {
    child.kill();
  }
};
