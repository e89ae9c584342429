// A table beside one a tenth of its size. What was quick must stay quick, and a rebuild must keep pace with plain inserts.
import { setTimeout as sleep } from 'node:timers/promises';
import { appAt, ok, positionOf, type Api } from '../../test/support/api.js';
import { fill, memoryOf, milliseconds, type Bench, type Scenario, type Server } from '../bench.js';
import { INSERT_ITEMS, item, ITEMS_SQL, ownedItems, randomBelow } from '../items.js';
import { besideNeighbour } from '../neighbour.js';

const CALLS = 500;

interface Installation {
  server: Server;
  slug: string;
  owner: string;
  /** The table's rows, as their owner sees them. */
  rows: Api;
  /** How many rows it held at the position `filledAt`. */
  size: number;
  filledAt: number;
  added: number;
}

const someRow = ({ size }: Installation): number => 1 + randomBelow(size);

const REQUESTS: Record<string, (on: Installation) => Promise<unknown>> = {
  'Single-row create': (on) => ok(on.rows.post('', item(on.size + on.added++, on.owner))),
  'Single-row update': (on) => ok(on.rows.patch(`${someRow(on)}/`, { name: 'Renamed' })),
  'Get by id': (on) => ok(on.rows.get(`${someRow(on)}/`)),
  "One row's history": (on) => ok(on.rows.get(`${someRow(on)}/history/`)),
  'Get as of a position': (on) => ok(on.rows.get(`${someRow(on)}/?as_of=${on.filledAt}`)),
};

export const scenario: Scenario = async (bench) => {
  const first = await bench.server();
  await sleep(2000);
  bench.report({ work: 'Node, idle', unit: 'MB', varve: [memoryOf(first.pid)], target: { atMost: 200 } });
  const small = await filled(first, bench.scaled(100_000));
  const large = await filled(await bench.server(), bench.scaled(1_000_000));
  const against = (work: string): string => `${work}, 1 million rows against 100,000`;

  const starts = await bench.compare(
    { work: against('Start-up'), unit: 'ms', target: { atMost: 1.3 } },
    { varve: () => restart(bench, large), reference: () => restart(bench, small) },
  );
  bench.report({ work: 'Warm start', unit: 'ms', varve: starts.reference, target: { atMost: 3000 } });
  for (const [work, request] of Object.entries(REQUESTS)) {
    await bench.compareCalls(
      { work: against(work), target: { atMost: /history|as of/.test(work) ? 1.5 : 1.3 } },
      bench.scaled(CALLS),
      { varve: () => request(large), reference: () => request(small) },
    );
  }
  await small.server.stop();
  await measureRebuild(bench, large);
};

async function filled(server: Server, size: number): Promise<Installation> {
  const { app, rows, owner } = await ownedItems(server.admin);
  await fill(rows, 0, size - 1, (index) => item(index, owner));
  const filledAt = positionOf(await ok(rows.post('', item(size - 1, owner))));
  await server.sql.query('VACUUM ANALYZE');
  await server.sql.query('CHECKPOINT');
  return { server, slug: app.slug, owner, rows, size, added: 0, filledAt };
}

/** Gives the time that the start took. */
async function restart(bench: Bench, on: Installation): Promise<number> {
  const { dataDir, admin, stop } = on.server;
  await stop();
  const time = await milliseconds(async () => (on.server = await bench.server({ dataDir }, admin)));
  on.rows = on.server.admin.with(on.rows.headers).at(new URL(on.rows.base).pathname);
  return time;
}

async function measureRebuild(bench: Bench, { server, slug, size, owner }: Installation): Promise<void> {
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
