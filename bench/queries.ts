// One query at a time over HTTP, beside hand-written SQL on a table of the same form, rows and indexes.
import assert from 'node:assert/strict';
import { createApp, ok, type Api } from '../test/support/api.js';
import { fill, type Bench } from './bench.js';
import { CATEGORIES, item, ITEMS } from './items.js';
import { getJson } from './load.js';

type Row = Record<string, unknown>;

const FORMS = {
  flat_table: { stored: 'i.*', row: '*', id: 'id', category: 'category', price: 'price' },
  jsonb: {
    stored: 'to_jsonb(i) AS data',
    row: 'data',
    id: `((data -> 'id')::bigint)`,
    category: `((data -> 'category')::bigint)`,
    price: `((data -> 'price')::numeric)`,
  },
};

export const GROUPED_SUM = '?_group_by=category&_aggregate=sum(price)';

/** Gives the table's rows, for further measurements. */
export async function compareQueries(bench: Bench, provider: keyof typeof FORMS): Promise<Api> {
  const { admin, sql } = await bench.server();
  const { stored, row, id, category, price } = FORMS[provider];
  const app = await createApp(admin, { items: ITEMS }, provider);
  const rows = app.rows('items');
  const size = bench.scaled(1_000_000);
  await fill(rows, 0, size, (index) => ({ id: index + 1, ...item(index, 'nobody') }));
  const { physical_table_name: view } = (await ok(app.table('items').get())).data as { physical_table_name: string };
  await sql.query(`SET jit = off; CREATE TABLE reference AS SELECT ${stored} FROM varve_read_default."${view}" i;
    CREATE INDEX ON reference (${id}); CREATE INDEX ON reference (${category}, ${price})`);
  await sql.query('VACUUM ANALYZE');

  const compare = async (
    work: string,
    calls: number,
    key: string,
    query: (call: number) => [string, string, unknown[]],
  ): Promise<void> => {
    const varve = async (call: number): Promise<Row[]> => (await getJson<{ data: Row[] }>(rows, query(call)[0])).data;
    const reference = async (call: number): Promise<Row[]> => {
      const [, text, values] = query(call);
      return (await sql.query<Row>({ name: work, text, values })).rows;
    };
    const keysOf = (found: Row[]): number[] => found.map((one) => Number(((one.data ?? one) as Row)[key]));
    assert.deepEqual(keysOf(await varve(0)), keysOf(await reference(0)), `${work}: the two answers differ`);
    const target = { atMost: 1.5, plus: 2 };
    await bench.compareCalls({ work: `${work}, ${provider}`, target }, calls, { varve, reference });
  };

  await compare('Indexed filter, a page of 20 with its total', 1000, 'id', (call) => [
    `?category=${call % CATEGORIES}&ordering=-price&page_size=20`,
    `SELECT ${row}, (SELECT count(*) FROM reference WHERE ${category} = $1) FROM reference
      WHERE ${category} = $1 ORDER BY ${price} DESC, ${id} LIMIT 20`,
    [call % CATEGORIES],
  ]);

  const depth = Math.floor(size * 0.9);
  const before = await ok(rows.get('', { limit: 20, offset: depth - 20 }));
  const { next_cursor: cursor } = (before.body as { pagination: { next_cursor: string } }).pagination;
  await compare('Cursor page, nine tenths in', 1000, 'id', () => [
    `?cursor=${cursor}`,
    `SELECT ${row} FROM reference WHERE ${id} > $1 ORDER BY ${id} LIMIT 20`,
    [depth],
  ]);

  await compare('Grouped sum', 3, 'sum_price', () => [
    GROUPED_SUM,
    `SELECT ${category}, sum(${price}) AS sum_price FROM reference GROUP BY 1 ORDER BY 1`,
    [],
  ]);
  return rows;
}
