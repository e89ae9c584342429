// What a row policy costs: a user's list beside an admin's with the same filter written out.
import { fill, type Scenario } from '../bench.js';
import { CATEGORIES, item, ownedItems, randomBelow } from '../items.js';
import { requestRate } from '../load.js';
import type { Api } from '../../test/support/api.js';

export const scenario: Scenario = async (bench) => {
  const { admin, sql } = await bench.server();
  const { app, rows, owner } = await ownedItems(admin);
  const ownerOf = (index: number): string => (Math.floor(index / CATEGORIES) % 2 === 0 ? owner : 'another');
  await fill(app.rows('items'), 0, bench.scaled(100_000), (index) => item(index, ownerOf(index)));
  await sql.query('VACUUM ANALYZE');

  const rate = (api: Api, filter: string): Promise<number> =>
    requestRate(api, {
      clients: 32,
      seconds: Math.max(0.5, 3 * bench.scale),
      method: 'GET',
      status: 200,
      next: () => ({ path: `?category=${randomBelow(CATEGORIES)}&ordering=price&page_size=20${filter}` }),
    });
  await bench.compare(
    {
      work: 'A page of 20 under a row policy, beside an admin with the same filter',
      unit: '/s',
      target: { atLeast: 0.8 },
    },
    { varve: () => rate(rows, ''), reference: () => rate(app.rows('items'), `&owner=${owner}`) },
  );
};
