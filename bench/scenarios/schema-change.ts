// A change of type that rewrites every row, beside PostgreSQL's own, and how long reads and writes wait meanwhile.
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp, ok } from '../../test/support/api.js';
import { fill, milliseconds, type Scenario } from '../bench.js';

const PAUSE_MS = 20;

function schemaWith(type: string): object {
  const fields = Object.entries({ id: 'integer', name: 'string', amount: type }).map(([name, of]) => ({
    name,
    type: of,
  }));
  return { fields, primaryKey: ['id'] };
}

export const scenario: Scenario = async (bench) => {
  const { admin, sql } = await bench.server({ env: { VARVE_PROJECTION_WAIT_MS: '120000' } });
  const app = await createApp(admin, { sales: schemaWith('string') });
  const rows = app.rows('sales');
  const size = bench.scaled(200_000);
  await fill(rows, 0, size, (index) => ({ name: `Sale ${index}`, amount: `${index}.25` }));
  await sql.query(`CREATE TABLE reference AS SELECT id::bigint, 'Sale ' || id AS name, id || '.25' AS amount
    FROM generate_series(1, ${size}) id; ALTER TABLE reference ADD PRIMARY KEY (id)`);

  const longest = { read: [] as number[], write: [] as number[] };
  const retype = async (type: string): Promise<number> => {
    const progress = { changing: true };
    const keepAsking = async (times: number[], request: () => Promise<unknown>): Promise<void> => {
      let slowest = 0;
      while (progress.changing) {
        slowest = Math.max(slowest, await milliseconds(request));
        await sleep(PAUSE_MS);
      }
      times.push(slowest);
    };
    const change = milliseconds(() => ok(app.table('sales').patch('', { json_schema: schemaWith(type) })));
    const [time] = await Promise.all([
      change.finally(() => (progress.changing = false)),
      keepAsking(longest.read, () => ok(rows.get('1/'))),
      keepAsking(longest.write, () => ok(rows.post('', { amount: '1' }))),
    ]);
    return time;
  };

  let round = 0;
  await bench.compare(
    { work: `Retype a field of ${size} rows`, unit: 'ms' },
    {
      reference: () => {
        const type = ++round % 2 === 1 ? 'numeric' : 'text';
        return milliseconds(() => sql.query(`ALTER TABLE reference ALTER amount TYPE ${type} USING amount::${type}`));
      },
      varve: () => retype(round % 2 === 1 ? 'number' : 'string'),
    },
  );
  bench.report({ work: 'Longest read meanwhile', unit: 'ms', varve: longest.read.slice(1) });
  bench.report({ work: 'Longest write meanwhile', unit: 'ms', varve: longest.write.slice(1) });
};
