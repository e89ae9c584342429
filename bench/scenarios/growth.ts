// One table grows tenfold. What was quick must stay quick, and a rebuild must keep pace with plain inserts.
import { setTimeout as sleep } from 'node:timers/promises';
import { appAt, ok, positionOf, type Api } from '../../test/support/api.js';
import { fill, medianMilliseconds, memoryOf, milliseconds, type Bench, type Scenario, type Server } from '../bench.js';
import { INSERT_ITEMS, item, ITEMS_SQL, ownedItems, randomBelow } from '../items.js';
import { besideNeighbour } from '../neighbour.js';

const CALLS = 500;

export const scenario: Scenario = async (bench) => {
  const first = await bench.server();
  await sleep(2000);
  bench.report({ work: 'Node, idle', unit: 'MB', varve: [memoryOf(first.pid)], target: { atMost: 200 } });
  const { app, rows: owned, owner } = await ownedItems(first.admin);
  let server = first;
  const rows = (): Api => server.admin.with(owned.headers).at(new URL(owned.base).pathname);
  let made = 0;

  const growTo = async (size: number): Promise<Map<string, number[]>> => {
    await fill(rows(), made, size, (index) => item(index, owner));
    made = size;
    const create = (): Promise<unknown> => ok(rows().post('', item(made++, owner)));
    const position = positionOf(await ok(rows().post('', item(made++, owner))));
    await server.sql.query('VACUUM ANALYZE');
    await server.sql.query('CHECKPOINT');
    const figures = new Map<string, number[]>([['Start-up', []]]);
    for (let round = 0; round < bench.rounds; round++) {
      await server.stop();
      figures
        .get('Start-up')
        ?.push(await milliseconds(async () => (server = await bench.server({ dataDir: first.dataDir }, server.admin))));
    }
    const someRow = (): number => 1 + randomBelow(size);
    const calls = {
      'Single-row create': create,
      'Single-row update': () => ok(rows().patch(`${someRow()}/`, { name: 'Renamed' })),
      'Get by id': () => ok(rows().get(`${someRow()}/`)),
      "One row's history": () => ok(rows().get(`${someRow()}/history/`)),
      'Get as of a position': () => ok(rows().get(`${someRow()}/?as_of=${position}`)),
    };
    for (let round = 0; round <= bench.rounds; round++) {
      for (const [work, call] of Object.entries(calls)) {
        const time = await medianMilliseconds(bench.scaled(CALLS), call);
        figures.set(work, round === 0 ? [] : [...(figures.get(work) ?? []), time]);
      }
    }
    return figures;
  };

  const small = await growTo(bench.scaled(100_000));
  bench.report({ work: 'Warm start', unit: 'ms', varve: small.get('Start-up') ?? [], target: { atMost: 3000 } });
  for (const [work, varve] of await growTo(bench.scaled(1_000_000))) {
    const atMost = /history|as of/.test(work) ? 1.5 : 1.3;
    bench.report({
      work: `${work}, 1 million rows against 100,000`,
      unit: 'ms',
      varve,
      reference: small.get(work),
      target: { atMost },
    });
  }
  await measureRebuild(bench, server, app.slug, made, owner);
};

async function measureRebuild(bench: Bench, server: Server, slug: string, size: number, owner: string): Promise<void> {
  const rebuilding = await besideNeighbour(bench, server.admin, 'a rebuild', () =>
    milliseconds(() => appAt(server.admin, slug).rebuild()),
  );
  const rate = (time: number): number[] => [(1000 * size) / time];
  bench.report({
    work: 'Rows rebuilt, beside plain batched inserts',
    unit: '/s',
    varve: rate(rebuilding),
    reference: rate(await plainInserts(server, size, owner)),
    target: { atLeast: 0.4 },
  });
  bench.report({
    work: 'Node, at its peak in the rebuild',
    unit: 'MB',
    varve: [memoryOf(server.pid, 'peak')],
    target: { atMost: 500 },
  });
}

async function plainInserts({ sql }: Server, size: number, owner: string): Promise<number> {
  await sql.query(ITEMS_SQL);
  return milliseconds(async () => {
    for (let first = 0; first < size; first += 1000) {
      const batch = Array.from({ length: Math.min(1000, size - first) }, (_, offset) => item(first + offset, owner));
      await sql.query({ name: 'insert', text: INSERT_ITEMS, values: [JSON.stringify(batch)] });
    }
  });
}
