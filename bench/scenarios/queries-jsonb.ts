import { ok } from '../../test/support/api.js';
import { medianMilliseconds, type Scenario } from '../bench.js';
import { compareQueries, GROUPED_SUM } from '../queries.js';

export const scenario: Scenario = async (bench) => {
  const rows = await compareQueries(bench, 'jsonb');
  const time = (query: string): Promise<number> => medianMilliseconds(3, () => ok(rows.get(query)));
  await bench.compare(
    { work: 'Grouped sum with as_of, beside the same sum today', unit: 'ms', target: { atMost: 3 } },
    { varve: () => time(`${GROUPED_SUM}&as_of=${new Date().toISOString()}`), reference: () => time(GROUPED_SUM) },
  );
};
