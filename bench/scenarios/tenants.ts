// A request on a server with 200 tenants of 10 tables each, beside the same on a server with one such tenant.
import { allow, createSite, createUser, savePolicy, tablePolicy } from '../../test/support/access.js';
import { createApp, ok, type Api } from '../../test/support/api.js';
import type { Bench, Scenario } from '../bench.js';
import { item, ITEMS, randomBelow } from '../items.js';

const TABLES = Array.from({ length: 10 }, (_, index) => `items_${index}`);
const ROWS = 20;

interface OwnedTable {
  rows: Api;
  owner: string;
}

/** Every table has a row policy. One of each tenant's is filled, and is given as its owner sees it. */
async function serverWith(bench: Bench, tenants: number): Promise<OwnedTable[]> {
  const { admin: operator } = await bench.server();
  const tables: OwnedTable[] = [];
  let begun = 0;
  async function addTenants(): Promise<void> {
    while (begun++ < tenants) {
      const { admin } = await createSite(operator);
      const app = await createApp(admin, Object.fromEntries(TABLES.map((name) => [name, ITEMS])));
      await savePolicy(
        app,
        TABLES.map((name) => tablePolicy(name, [allow(['*'], 'R.attr.owner == P.id')])),
      );
      const user = await createUser(admin);
      const rows = user.in(app).rows('items_0');
      await ok(
        rows.post(
          '',
          Array.from({ length: ROWS }, (_, index) => item(index, user.id)),
        ),
      );
      tables.push({ rows, owner: user.id });
    }
  }
  await Promise.all([addTenants(), addTenants(), addTenants()]);
  return tables;
}

export const scenario: Scenario = async (bench) => {
  const tenants = bench.scaled(200);
  const [one, many] = [await serverWith(bench, 1), await serverWith(bench, tenants)];
  let made = ROWS;
  const requests: Record<string, (table: OwnedTable) => Promise<unknown>> = {
    'Get by id': ({ rows }) => ok(rows.get(`${1 + randomBelow(ROWS)}/`)),
    'Single-row create': ({ rows, owner }) => ok(rows.post('', item(made++, owner))),
  };
  for (const [work, request] of Object.entries(requests)) {
    // Each request goes to the next tenant in turn.
    const among = (tables: OwnedTable[]) => (index: number) => request(tables[index % tables.length] as OwnedTable);
    await bench.compareCalls(
      { work: `${work} across ${tenants} tenants of 10 tables, beside one tenant`, target: { atMost: 1.2 } },
      bench.scaled(2000),
      { varve: among(many), reference: among(one) },
    );
  }
};
