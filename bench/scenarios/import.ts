// Each file goes to a fresh server, by `varve import`, so that the peak of its memory is that import's.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createApp, ok } from '../../test/support/api.js';
import { runCli, temporaryFolder } from '../../test/support/varve-process.js';
import { memoryOf, milliseconds, type Bench, type Scenario } from '../bench.js';
import { item } from '../items.js';
import { besideNeighbour } from '../neighbour.js';

const SCHEMA = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'sku', type: 'string', constraints: { required: true } },
    { name: 'name', type: 'string', constraints: { maxLength: 100 } },
    { name: 'category', type: 'integer' },
    { name: 'price', type: 'number', constraints: { minimum: 0 } },
    { name: 'added', type: 'date' },
  ],
  primaryKey: ['id'],
};

function* csvOf(rows: number): Generator<string> {
  yield 'id,sku,name,category,price,added\n';
  for (let id = 1; id <= rows; id++) {
    const { sku, name, category, price } = item(id, '');
    yield `${id},${sku},${name},${category},${price},2025-0${1 + (id % 9)}-${10 + (id % 19)}\n`;
  }
}

async function importOf(
  bench: Bench,
  rows: number,
  { withNeighbour = false, withExport = false } = {},
): Promise<{ seconds: number; megabytes: number; exportSeconds: number }> {
  const file = join(temporaryFolder(), 'items.csv');
  await pipeline(csvOf(rows), createWriteStream(file));
  const server = await bench.server();
  const app = await createApp(server.admin, { items: SCHEMA });
  const load = async (): Promise<void> => {
    const { code, stderr } = await runCli(['import', file, '--app', app.slug], { VARVE_DATA_DIR: server.dataDir });
    if (code !== 0) throw new Error(stderr);
    await ok(app.rows('items').get(`${rows}/`));
  };
  const doing = `an import of ${rows.toLocaleString('en')} rows`;
  const importing = await (withNeighbour
    ? besideNeighbour(bench, server.admin, doing, () => milliseconds(load))
    : milliseconds(load));
  const megabytes = memoryOf(server.pid, 'peak');
  const readBack = async (): Promise<void> => {
    const lines = (await ok(app.table('items').get('export/'))).text.split('\r\n').length - 2;
    if (lines !== rows) throw new Error(`${rows} rows went in, and ${lines} came out`);
  };
  const exporting = withExport ? await milliseconds(readBack) : NaN;
  await server.stop();
  return { seconds: importing / 1000, megabytes, exportSeconds: exporting / 1000 };
}

export const scenario: Scenario = async (bench) => {
  const [few, many] = [bench.scaled(100_000), bench.scaled(1_000_000)];
  const small = await importOf(bench, few);
  const large = await importOf(bench, many, { withExport: true });
  const work = `CSV import of ${many.toLocaleString('en')} rows`;
  bench.report({ work, unit: 'rows/s', varve: [many / large.seconds], target: { atLeast: 15_000 } });
  bench.report({
    work: `${work}, against a tenth of them`,
    unit: 's',
    varve: [large.seconds],
    reference: [small.seconds],
    target: { atMost: 12 },
  });
  bench.report({
    work: `${work}, the server's peak memory`,
    unit: 'MB',
    varve: [large.megabytes],
    target: { atMost: 500 },
  });
  bench.report({ work: 'CSV export of those rows', unit: 'rows/s', varve: [many / large.exportSeconds] });

  await importOf(bench, few, { withNeighbour: true });
  const { seconds } = await importOf(bench, many, { withNeighbour: true });
  bench.report({ work: `${work}, while that tenant reads`, unit: 'rows/s', varve: [many / seconds] });
};
