// Three levels down a tree of a million rows, beside one recursive query on tables with the same rows and indexes.
import assert from 'node:assert/strict';
import { createApp, ok } from '../../test/support/api.js';
import { fill, type Scenario } from '../bench.js';
import { getJson } from '../load.js';

const CHILDREN = 5;
const CALLS = 1000;

const STAFF = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'name', type: 'string' },
  ],
  primaryKey: ['id'],
  hierarchy: true,
};

const DESCENDANTS = `
  WITH RECURSIVE below(id, depth, type) AS (
    SELECT $1::bigint, 0, NULL::text COLLATE "C"
    UNION ALL SELECT e.from_id, depth + 1, e.type FROM below JOIN edges e ON e.to_id = below.id WHERE depth < 3)
  SELECT nodes.*, depth, type FROM below JOIN nodes USING (id) ORDER BY depth, id`;

export const scenario: Scenario = async (bench) => {
  const { admin, sql } = await bench.server();
  const app = await createApp(admin, { staff: STAFF });
  const size = bench.scaled(1_000_000);
  await fill(app.rows('staff'), 1, size + 1, (id) => ({ id, name: `Person ${id}` }));
  await fill(app.rows('staff_edges'), 2, size + 1, (id) => ({
    from_id: id,
    to_id: Math.floor((id - 2) / CHILDREN) + 1,
  }));

  for (const [copy, table] of Object.entries({ nodes: 'staff', edges: 'staff_edges' })) {
    const { physical_table_name: view } = (await ok(app.table(table).get())).data as { physical_table_name: string };
    await sql.query(`CREATE TABLE ${copy} AS SELECT * FROM varve_read_default."${view}"`);
  }
  await sql.query('SET jit = off; CREATE INDEX ON nodes (id); CREATE INDEX ON edges (to_id)');
  await sql.query('VACUUM ANALYZE');

  // Each of these has three full levels below it: 155 rows.
  const rootFor = (call: number): number => 1 + ((call * 37) % Math.max(1, Math.floor(size / CHILDREN ** 3) - 1));
  const varve = async (call: number): Promise<{ id: number }[]> => {
    const path = `${rootFor(call)}/?include=descendants&depth=3`;
    return (await getJson<{ children: { id: number }[] }>(app.rows('staff'), path)).children;
  };
  const reference = async (call: number): Promise<{ id: string }[]> =>
    (await sql.query<{ id: string }>({ name: 'descendants', text: DESCENDANTS, values: [rootFor(call)] })).rows.slice(
      1,
    );
  const idsOf = (rows: { id: number | string }[]): number[] => rows.map(({ id }) => Number(id));
  assert.deepEqual(idsOf(await varve(1)), idsOf(await reference(1)), 'The two answers differ');
  const target = { atMost: 1.5, plus: 2 };
  await bench.compareCalls({ work: 'Three-level traversal, 155 rows', target }, CALLS, { varve, reference });
};
