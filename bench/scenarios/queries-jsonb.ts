import { ok } from '../../test/support/api.js';
import type { Scenario } from '../bench.js';
import { compareQueries, GROUPED_SUM } from '../queries.js';

export const scenario: Scenario = async (bench) => {
  const rows = await compareQueries(bench, 'jsonb');
  await bench.compareCalls({ work: 'Grouped sum with as_of, beside the same sum today', target: { atMost: 3 } }, 3, {
    varve: () => ok(rows.get(`${GROUPED_SUM}&as_of=${new Date().toISOString()}`)),
    reference: () => ok(rows.get(GROUPED_SUM)),
  });
};
