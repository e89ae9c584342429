import { z } from 'zod';
import type { Table, TableAddress } from '../../contracts/catalog/entries.js';
import { badRequest } from '../../contracts/errors.js';
import { entityTag } from '../../contracts/records/row.js';
import { readJson } from '../../platform/http/input.js';
import { rawSegment, success, TABLE_PATH, type Answer } from '../../platform/http/route.js';
import type { Command } from '../command.js';
import { commandRoute, type CommandRoute } from '../route.js';
import type { RowsOutcome } from './decide-rows.js';
import { decideDeleteByFilter, decideDeleteByKeys } from './delete-many.js';
import { writableTable, type RowName } from './operation.js';
import { anyJson, manyRows, oneOrManyRows, oneRow, refuseIfMatch } from './row-input.js';
import { deletedAnswer, rowsCommand, type RowsRequest } from './rows-command.js';
import { transaction } from './transaction-route.js';
import type { WrittenRow } from './written-rows.js';

const ROWS_PATH = `${TABLE_PATH}/data` as const;
const ROW_PATH = `${ROWS_PATH}/:id` as const;

// Some clients attach their traversal options to writes too, where they mean nothing.
const ignored = z.string().optional();
const writeParameters = {
  include: ignored,
  depth: ignored,
  format: ignored,
  graph_types: ignored,
  relationship_type: ignored,
};
const rowWrite = { access: 'user', carriesRows: true, query: z.strictObject(writeParameters) } as const;

function onRows(address: TableAddress, request: RowsRequest): Command<RowsOutcome> {
  return rowsCommand((catalog) => writableTable(catalog, address), request);
}

function oneRowAnswer(status: number, message: string, [written]: WrittenRow[]): Answer {
  return { status, body: success(message, written?.row), headers: { etag: entityTag(written?.version ?? 0) } };
}

function recordsAnswer(message: string, written: WrittenRow[]): Answer {
  return { body: success(message, { records: written.map(({ row }) => row), count: written.length }) };
}

const create = commandRoute({
  ...rowWrite,
  method: 'POST',
  path: ROWS_PATH,
  summary: 'Create a row, or several',
  docs: { answers: { 201: 'RowOrRows' } },
  body: oneOrManyRows,
  handle: ({ params, body }, { execute }) => {
    const many = Array.isArray(body);
    return execute(
      onRows(params, {
        numbered: many,
        operations: (table) => (many ? body : [body]).map((data) => ({ op: 'create', table, data })),
        answer: (written) => {
          if (!many) return oneRowAnswer(201, 'Record created successfully', written);
          const rows = written.map(({ row }) => row);
          return { status: 201, body: success('Records created successfully', rows, { total: rows.length }) };
        },
      }),
    );
  },
});

const update = commandRoute({
  ...rowWrite,
  method: ['PATCH', 'PUT'],
  path: ROW_PATH,
  summary: 'Change some fields of a row',
  docs: { headers: ['If-Match'], answers: { 200: 'Row' } },
  body: oneRow,
  handle: ({ params, body, request }, { execute }) => {
    const target = { row: { segment: rawSegment(request, 0) }, ifMatch: request.headers['if-match'] };
    return execute(
      onRows(params, {
        operations: (table) => [{ op: 'update', table, data: body, ...target }],
        answer: (written) => oneRowAnswer(200, 'Record updated successfully', written),
      }),
    );
  },
});

const updateMany = commandRoute({
  ...rowWrite,
  method: 'PATCH',
  path: ROWS_PATH,
  summary: 'Change several rows, each named by its key',
  docs: { answers: { 200: 'Records' } },
  body: manyRows,
  handle: ({ params, body, request }, { execute }) => {
    refuseIfMatch(request.headers['if-match']);
    return execute(
      onRows(params, {
        numbered: true,
        operations: (table) => body.map((data) => ({ op: 'update', table, data })),
        answer: (written) => recordsAnswer('Records updated successfully', written),
      }),
    );
  },
});

const upsert = commandRoute({
  ...rowWrite,
  method: 'POST',
  path: `${ROWS_PATH}/upsert`,
  summary: 'Create rows, or change those that exist',
  docs: { answers: { 200: 'Records' } },
  body: oneOrManyRows,
  query: z.strictObject({ ...writeParameters, unique_fields: z.string().optional() }),
  handle: ({ params, body, query, request }, { execute }) => {
    refuseIfMatch(request.headers['if-match']);
    const uniqueFields = query.unique_fields ? query.unique_fields.split(',') : undefined;
    return execute(
      onRows(params, {
        numbered: Array.isArray(body),
        operations: (table) => [body].flat().map((data) => ({ op: 'upsert', table, data, uniqueFields })),
        answer: (written) => recordsAnswer('Records upserted successfully', written),
      }),
    );
  },
});

const remove = commandRoute({
  ...rowWrite,
  method: 'DELETE',
  path: ROW_PATH,
  summary: 'Delete a row',
  docs: { headers: ['If-Match'] },
  handle: ({ params, request }, { execute }) => {
    const target = { row: { segment: rawSegment(request, 0) }, ifMatch: request.headers['if-match'] };
    return execute(
      onRows(params, { operations: (table) => [{ op: 'delete', table, ...target }], answer: () => ({ status: 204 }) }),
    );
  },
});

const removeMany = commandRoute({
  ...rowWrite,
  method: 'DELETE',
  path: ROWS_PATH,
  summary: 'Delete the rows with some keys, or those that match a filter',
  docs: { answers: { 200: 'Deleted' } },
  query: z.strictObject({ ...writeParameters, ids: z.string().optional(), filter: z.string().optional() }),
  // Older clients name the rows of an edge table this way.
  body: z.object({ edge_ids: z.array(anyJson).optional() }).optional(),
  handle: ({ params, query, search, body, request }, { execute, services: { settings } }) => {
    refuseIfMatch(request.headers['if-match']);
    if (
      [query.ids, query.filter, body?.edge_ids].filter((way) => way !== undefined).length !== 1 ||
      search.getAll('filter').length > 1
    ) {
      throw badRequest("Name the rows to delete with either 'ids' or one 'filter'");
    }
    const filter =
      query.filter === undefined ? undefined : readJson(query.filter, "The parameter 'filter'", settings.limits);
    return execute<number>({
      exclusive: filter !== undefined,
      decide: (context) => {
        const table = writableTable(context.catalog, params);
        if (filter !== undefined) return decideDeleteByFilter(context, table, filter);
        const names =
          body?.edge_ids?.map((id) => ({ id })) ?? search.getAll('ids').flatMap((ids) => namesIn(table, ids));
        return decideDeleteByKeys(context, table, names);
      },
      respond: deletedAnswer,
    });
  },
});

/** A comma separates keys, unless the key is composite: then each `ids` parameter is one key. */
function namesIn(table: Table, ids: string): RowName[] {
  if (ids === '') return [];
  return table.schema.primaryKey.fields.length > 1 ? [{ segment: ids }] : ids.split(',').map((id) => ({ id }));
}

export const RECORD_ROUTES: CommandRoute[] = [create, update, updateMany, upsert, remove, removeMany, transaction];
