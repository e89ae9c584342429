import type { Scenario } from '../bench.js';
import { compareQueries } from '../queries.js';

export const scenario: Scenario = async (bench) => {
  await compareQueries(bench, 'flat_table');
};
