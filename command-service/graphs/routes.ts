// The `edges` routes are another spelling of writes to the edge table.
import { z } from 'zod';
import type { Table, TableAddress } from '../../contracts/catalog/entries.js';
import { EDGE_SPELLINGS, edgeTableAt, withBothSpellings } from '../../contracts/graphs/edge-table.js';
import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import { rawSegment, success, TABLE_PATH, type Answer } from '../../platform/http/route.js';
import type { Command, DecisionContext } from '../command.js';
import { decideRows, type RowsOutcome } from '../records/decide-rows.js';
import { decideDeleteByKeys } from '../records/delete-many.js';
import { writableTable, type Operation } from '../records/operation.js';
import { anyJson, oneOrManyRows, oneRow, refuseIfMatch } from '../records/row-input.js';
import { deletedAnswer } from '../records/routes.js';
import { writtenRows } from '../records/written-rows.js';
import { commandRoute, type CommandRoute } from '../route.js';

const EDGES_PATH = `${TABLE_PATH}/edges` as const;
const edgeWrite = { access: 'user', carriesRows: true } as const;

function edgesAt({ catalog }: DecisionContext, address: TableAddress): Table {
  writableTable(catalog, address);
  return edgeTableAt(catalog, address);
}

function inLongSpelling(edge: Json): Json {
  if (!isJsonObject(edge)) return edge;
  return Object.fromEntries(Object.entries(edge).map(([name, value]) => [EDGE_SPELLINGS.get(name) ?? name, value]));
}

function edgesCommand(
  address: TableAddress,
  numbered: boolean,
  operations: (table: Table) => Operation[],
  answer: (edges: JsonObject[]) => Answer,
): Command<RowsOutcome> {
  return {
    decide: (context) => decideRows(context, operations(edgesAt(context, address)), numbered),
    respond: (decision, catalog) =>
      answer(writtenRows(decision, catalog).map(({ row }) => withBothSpellings(row ?? {}))),
  };
}

export const EDGE_ROUTES: CommandRoute[] = [
  commandRoute({
    ...edgeWrite,
    method: 'POST',
    path: EDGES_PATH,
    summary: 'Create an edge, or several',
    docs: { answers: { 201: 'RowOrRows' } },
    body: oneOrManyRows,
    handle: ({ params, body }, { execute }) => {
      const given = isJsonObject(body) && Array.isArray(body.edges) ? body.edges : body;
      const many = Array.isArray(given);
      const operations = (table: Table): Operation[] =>
        [given].flat().map((edge) => ({ op: 'create', table, data: inLongSpelling(edge) }));
      return execute(
        edgesCommand(params, many, operations, (edges) => ({
          status: 201,
          body: success('Edges created successfully', many ? edges : edges[0], { total: edges.length }),
        })),
      );
    },
  }),
  commandRoute({
    ...edgeWrite,
    method: ['PATCH', 'PUT'],
    path: `${EDGES_PATH}/:id`,
    summary: 'Change some fields of an edge',
    docs: { headers: ['If-Match'] },
    body: oneRow,
    handle: ({ params, body, request }, { execute }) => {
      const target = { row: { segment: rawSegment(request, 0) }, ifMatch: request.headers['if-match'] };
      const operations = (table: Table): Operation[] => [
        { op: 'update', table, data: inLongSpelling(body), ...target },
      ];
      return execute(
        edgesCommand(params, false, operations, ([edge]) => ({ body: success('Edge updated successfully', edge) })),
      );
    },
  }),
  commandRoute({
    ...edgeWrite,
    method: 'DELETE',
    path: `${EDGES_PATH}/:id`,
    summary: 'Delete an edge',
    docs: { headers: ['If-Match'] },
    handle: ({ params, request }, { execute }) => {
      const target = { row: { segment: rawSegment(request, 0) }, ifMatch: request.headers['if-match'] };
      return execute(
        edgesCommand(
          params,
          false,
          (table) => [{ op: 'delete', table, ...target }],
          () => ({ status: 204 }),
        ),
      );
    },
  }),
  commandRoute({
    ...edgeWrite,
    method: 'DELETE',
    path: EDGES_PATH,
    summary: 'Delete the edges with some ids',
    docs: { answers: { 200: 'Deleted' } },
    body: z.object({ edge_ids: z.array(anyJson) }),
    handle: ({ params, body, request }, { execute }) => {
      refuseIfMatch(request.headers['if-match']);
      return execute<number>({
        decide: (context) =>
          decideDeleteByKeys(
            context,
            edgesAt(context, params),
            body.edge_ids.map((id) => ({ id })),
          ),
        respond: deletedAnswer,
      });
    },
  }),
];
