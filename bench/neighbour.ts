import { createSite } from '../test/support/access.js';
import { ok, type Api } from '../test/support/api.js';
import { quantile, type Bench } from './bench.js';
import { item, ownedItems } from './items.js';
import { getJson, timesAtSteadyRate } from './load.js';

const READS_A_SECOND = 100;

/** Does some work in one tenant while another reads at a steady rate, and reports what the reader felt. */
export async function besideNeighbour<Result>(
  bench: Bench,
  operator: Api,
  doing: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const { rows, owner } = await ownedItems((await createSite(operator)).admin);
  await ok(rows.post('', item(0, owner)));
  await getJson(rows, '1/');
  let working = true;
  const [result, times] = await Promise.all([
    work().finally(() => (working = false)),
    timesAtSteadyRate(
      READS_A_SECOND,
      () => working,
      () => getJson(rows, '1/'),
    ),
  ]);
  bench.report({
    work: `Another tenant's p99 read during ${doing}`,
    unit: 'ms',
    varve: [quantile(times, 0.99)],
    target: { atMost: 100 },
  });
  return result;
}
