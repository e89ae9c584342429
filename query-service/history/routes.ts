import { z } from 'zod';
import type { TableAccess } from '../../contracts/access/access.js';
import { hiddenFields, hide } from '../../contracts/access/hidden-fields.js';
import { readableTableAt, type Table } from '../../contracts/catalog/entries.js';
import { badRequest, forbidden, notFound } from '../../contracts/errors.js';
import { withLostValues } from '../../contracts/evolution/conversion.js';
import { allOf, isNever, type Filter } from '../../contracts/filters/filter.js';
import { parseJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { parseRowKey } from '../../contracts/records/row-key.js';
import type { Values } from '../../contracts/records/row.js';
import { pageParameters, pagination, type PageRequest } from '../../platform/http/paging.js';
import { rawSegment, success, TABLE_PATH } from '../../platform/http/route.js';
import type { Cells } from '../../platform/postgres/pipeline.js';
import { AnswerTooLarge } from '../../storage/answer-too-large.js';
import { filterSql } from '../../storage/postgres/filter-sql.js';
import { Parameters } from '../../storage/postgres/parameters.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';
import { presentActor } from './actor.js';

export const HISTORY_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/data/:id/history`,
    summary: "A row's changes, oldest first",
    access: 'user',
    query: z.strictObject(pageParameters),
    answer: async ({ params, query, request }, reader) => {
      const table = readableTableAt(reader.catalog, params);
      const access = await reader.authorizer.tableAccess(reader, table);
      const visible = allOf([access.rows.read, access.rows.history]);
      if (isNever(visible)) throw forbidden(`No policy allows you to read the history of '${table.name}'`);
      const key = table.materialized ? parseRowKey(table, rawSegment(request, 1)) : undefined;
      const { total, rows } = key ? await selectVersions(reader, table, key, visible, query) : { total: 0, rows: [] };
      if (total === 0) throw notFound(`Row of '${table.name}'`);
      const changes = rows.map((cells) => presentChange(reader, table, access, cells));
      return {
        body: success('History retrieved successfully', changes, { total, pagination: pagination(query, total) }),
      };
    },
  }),
];

async function selectVersions(
  { database, layout, settings: { limits } }: Reader,
  table: Table,
  key: readonly Json[],
  visible: Filter,
  { page, page_size }: PageRequest,
): Promise<{ total: number; rows: Cells[] }> {
  const { schema } = table;
  const { sql } = layout.history(table);
  const parameters = new Parameters();
  const where = (filter: Filter, alias: string): string =>
    filterSql(filter, { schema, form: 'document', alias }, parameters);
  const hasKey = allOf(
    schema.primaryKey.fields.map((field, place): Filter => {
      return { kind: 'compare', operand: { field }, comparison: 'eq', value: key[place] ?? null };
    }),
  );
  // The row is found by the key that it has now, so its history reaches back past a change of the primary key.
  const from = `FROM ${sql} h WHERE ${where(visible, 'h')} AND h._row = (
    SELECT _row FROM ${sql} k WHERE ${where(hasKey, 'k')} AND valid_to IS NULL
    ORDER BY operation = 'delete', valid_from DESC LIMIT 1)`;
  const count = { text: `SELECT count(*) ${from}`, values: [...parameters.values], prepare: true };
  const size = Math.min(page_size ?? Infinity, limits.pageSize);
  const text = `SELECT valid_from, (extract(epoch FROM time) * 1000)::bigint, actor, operation, _version, data,
      (SELECT data FROM ${sql} b
       WHERE b._row = h._row AND b._version = h._version - 1 AND b.operation <> 'delete' AND ${where(visible, 'b')})
    ${from} ORDER BY _version LIMIT ${parameters.add(size)} OFFSET ${parameters.add((page - 1) * size)}`;
  const allowance = { left: limits.answerBytes };
  const [counted = [], rows = []] = await database.runAll([
    count,
    { text, values: parameters.values, prepare: true, allowance },
  ]);
  if (allowance.left < 0) throw new AnswerTooLarge(limits);
  const total = Number(counted[0]?.[0]);
  if ((page_size ?? total) > limits.pageSize) {
    throw badRequest(`This is more changes than ${describeLimit(limits, 'pageSize')}. Ask for a smaller page_size.`);
  }
  return { total, rows };
}

function presentChange({ catalog }: Reader, table: Table, access: TableAccess, cells: Cells): object {
  const [position, milliseconds, actor, operation, version, after, before] = cells;
  const show = (data: string | null | undefined): JsonObject | null => {
    if (!data) return null;
    const values = parseJson(data) as Values;
    return hide(table, presentRow(table, withLostValues(values)), hiddenFields(access, values));
  };
  return {
    position: Number(position),
    time: new Date(Number(milliseconds)).toISOString(),
    ...presentActor(catalog, actor ?? ''),
    operation,
    version: Number(version),
    before: show(before),
    after: operation === 'delete' ? null : show(after),
  };
}
