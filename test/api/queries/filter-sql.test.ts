// A write is judged by `matches` and a read by SQL, so the two must agree on every filter and every row.
import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { matches } from '../../../contracts/filters/matches.js';
import { stringifyJson } from '../../../contracts/json/json.js';
import { filterSql } from '../../../storage/postgres/filter-sql.js';
import { COLUMN_TYPES } from '../../../storage/postgres/layout.js';
import { LITERALS, Parameters } from '../../../storage/postgres/parameters.js';
import { fields, filter, rows, schema } from './random-filters.js';

let client;

beforeAll(async () => {
  client = new pg.Client(inject('varve').postgresUrl);
  await client.connect();
  const columns = fields.map(({ id, type }) => `${id} ${COLUMN_TYPES[type]}`);
  await client.query(`CREATE TEMPORARY TABLE sample (n integer, data jsonb, ${columns.join(', ')})`);
  await client.query('INSERT INTO sample SELECT * FROM jsonb_populate_recordset(NULL::sample, $1)', [
    stringifyJson(rows.map((values, n) => ({ n, data: values, ...values }))),
  ]);
});

afterAll(() => client.end());

test.each([
  ['columns', 'parameters'],
  ['document', 'parameters'],
  ['document', 'literals'],
])('SQL on %s, with %s, selects the rows that match in memory', async (form, binding) => {
  await fc.assert(
    fc.asyncProperty(filter, async (tree) => {
      const parameters = new Parameters();
      const where = filterSql(tree, { schema, form, alias: 's' }, binding === 'literals' ? LITERALS : parameters);
      const found = await client.query(`SELECT n FROM sample s WHERE ${where} ORDER BY n`, parameters.values);
      expect(found.rows.map(({ n }) => n)).toEqual(rows.flatMap((values, n) => (matches(tree, values) ? [n] : [])));
    }),
    { seed: 2, numRuns: 700 },
  );
});
