// Counts the statements that a query sends and the rows that PostgreSQL visits for it, which no clock disturbs.
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { findTable, TABLES } from '../../../contracts/catalog/entries.js';
import { ALWAYS } from '../../../contracts/filters/filter.js';
import { DEFAULT_LIMITS } from '../../../contracts/limits.js';
import { LIST_OPTIONS, ReadParameters } from '../../../query-service/planning/parameters.js';
import { openTable } from '../../../query-service/planning/table-view.js';
import { list } from '../../../query-service/records/list.js';
import { createRowsRelation, rowIndexes } from '../../../storage/postgres/table-definitions.js';
import { field, refersTo } from '../../support/descriptors.js';
import { catalogOf } from '../../support/schemas.js';

const catalog = catalogOf({
  owners: { fields: [field('id', 'integer')], primaryKey: 'id' },
  things: {
    fields: [
      field('id', 'integer'),
      field('owner_id', 'integer'),
      field('note'),
      field('more', 'object'),
      field('size', 'integer'),
    ],
    primaryKey: 'id',
    foreignKeys: [refersTo('owner_id', 'owners')],
    search_fields: ['note'],
    indexes: [
      { name: 'by_more', fields: ['more'], type: 'gin' },
      { name: 'by_size', fields: ['size'] },
    ],
  },
});

const VALUES = {
  owners: 'SELECT n AS f1 FROM generate_series(1, 2000) n',
  things: `SELECT n AS f1, CASE WHEN n % 500 > 0 THEN n % 2000 + 1 END AS f2, 'word' || n AS f3,
    jsonb_build_object('n', n, 'tags', jsonb_build_array('t' || n)) AS f4, n % 20 AS f5 FROM generate_series(1, 10000) n`,
};

function rowsVisited(node) {
  const own = node['Relation Name']
    ? (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops']
    : 0;
  return (node.Plans ?? []).reduce((sum, child) => sum + rowsVisited(child), own);
}

test('an index keeps the name that data folders already have it under', () => {
  const indexes = rowIndexes(findTable(catalog, 1, 'things'), { name: 'things', sql: 'things', form: 'columns' });
  expect(indexes.map(({ create }) => create)).toContain(
    'CREATE INDEX IF NOT EXISTS things_36bad0ac1cee ON things USING btree ((f5), (f1))',
  );
});

describe.each(['columns', 'document'])('on %s', (form) => {
  const relationOf = ({ name }) => ({ name, sql: `pg_temp.${name}`, form });
  let client;

  beforeAll(async () => {
    client = new pg.Client({ connectionString: inject('varve').postgresUrl, types: { getTypeParser: () => String } });
    await client.connect();
    for (const table of catalog.all(TABLES)) {
      const relation = relationOf(table);
      const values = form === 'columns' ? 'v.*' : 'jsonb_strip_nulls(to_jsonb(v))';
      await client.query(createRowsRelation(table, relation));
      await client.query(`INSERT INTO ${relation.sql} SELECT f1, 1, ${values} FROM (${VALUES[table.name]}) v`);
      for (const { create } of rowIndexes(table, relation)) await client.query(create);
      await client.query(`ANALYZE ${relation.sql}`);
    }
  });

  afterAll(() => client.end());

  async function measure(name, query, limits = DEFAULT_LIMITS) {
    const cost = { statements: 0, visited: 0 };
    const run = async ({ text, values }) => {
      const explained = await client.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${text}`, values);
      cost.statements++;
      cost.visited += rowsVisited(JSON.parse(explained.rows[0]['QUERY PLAN'])[0].Plan);
      return (await client.query({ text, values, rowMode: 'array' })).rows;
    };
    const authorizer = { tableAccess: () => ({ rows: { read: ALWAYS }, readableWhen: new Map() }) };
    const reader = { catalog, authorizer, settings: { limits }, database: { run }, layout: { rows: relationOf } };
    const view = await openTable(reader, findTable(catalog, 1, name));
    const parameters = new ReadParameters({ schema: view.table.schema, limits }, LIST_OPTIONS);
    const listing = await list(view, parameters.addQuery(new URLSearchParams(query)));
    return { ...listing, ...cost };
  }

  test.each([
    'id=77',
    'owner_id=77',
    'owner_id__in=77,78&ordering=-id',
    'owner_id__between=77,80&ordering=-owner_id',
    'search=word77',
    'more.n=77',
    'more.n__in=77,78',
    'more.tags__aoverlap=t77,t78',
    'more.tags__acontains=t77',
    'ordering=-id&_total=false',
    'ordering=-owner_id&_total=false',
    'owner.id=77',
    'size=7&_total=false',
    'ordering=size&_total=false',
  ])('?%s is one statement that reads little more than its page', async (query) => {
    const { data, statements, visited } = await measure('things', `${query}&page_size=20`);
    expect([data.length > 0, statements]).toEqual([true, 1]);
    expect(visited).toBeLessThan(100);
  });

  test.each(['id', '-id', 'owner_id', '-owner_id'])('a deep page by %s costs no more than the first', async (key) => {
    const { pagination } = await measure('things', `ordering=${key}&limit=20&offset=5000`);
    const { data, total, visited } = await measure('things', { ordering: key, cursor: pagination.next_cursor });
    expect([data, total]).toEqual([(await measure('things', `ordering=${key}&limit=20&offset=5020`)).data, 10_000]);
    expect(visited).toBeLessThan(100);
  });

  test.each([1, 400])('populating %i rows takes one statement for each relation', async (size) => {
    expect((await measure('things', `populate=owner.things&page_size=${size}`)).statements).toBe(3);
  });

  test('an answer past a limit is refused, not cut', async () => {
    const limits = { ...DEFAULT_LIMITS, pageSize: 50, populatedRows: 100 };
    expect((await measure('things', 'id__lte=50', limits)).total).toBe(50);
    await expect(measure('things', 'id__lte=51', limits)).rejects.toThrow('VARVE_MAX_PAGE_SIZE');
    await expect(measure('things', '_group_by=note', limits)).rejects.toThrow('VARVE_MAX_PAGE_SIZE');
    await expect(measure('owners', 'id__lte=30&populate=things', limits)).rejects.toThrow('VARVE_MAX_POPULATED_ROWS');
    // Only 15 rows are read at each level, but they are written out again and again.
    const repeated = 'owner_id__in=2,3,4&populate=owner.things.owner';
    await expect(measure('things', repeated, limits)).rejects.toThrow('VARVE_MAX_POPULATED_ROWS');
  });
});
