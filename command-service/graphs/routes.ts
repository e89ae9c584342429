// The `edges` routes are another spelling of writes to the edge table.
import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table, TableAddress } from '../../contracts/catalog/entries.js';
import { EDGE_SPELLINGS, edgeTableAt, withBothSpellings } from '../../contracts/graphs/edge-table.js';
import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import { rawSegment, success, TABLE_PATH } from '../../platform/http/route.js';
import type { Command } from '../command.js';
import type { RowsOutcome } from '../records/decide-rows.js';
import { decideDeleteByKeys } from '../records/delete-many.js';
import { writableTable } from '../records/operation.js';
import { anyJson, oneOrManyRows, oneRow, refuseIfMatch } from '../records/row-input.js';
import { deletedAnswer, rowsCommand, type RowsRequest } from '../records/rows-command.js';
import type { WrittenRow } from '../records/written-rows.js';
import { commandRoute, type CommandRoute } from '../route.js';

const EDGES_PATH = `${TABLE_PATH}/edges` as const;
const edgeWrite = { access: 'user', carriesRows: true } as const;

function edgesAt(catalog: Catalog, address: TableAddress): Table {
  writableTable(catalog, address);
  return edgeTableAt(catalog, address);
}

function inLongSpelling(edge: Json): Json {
  if (!isJsonObject(edge)) return edge;
  return Object.fromEntries(Object.entries(edge).map(([name, value]) => [EDGE_SPELLINGS.get(name) ?? name, value]));
}

function onEdges(address: TableAddress, request: RowsRequest): Command<RowsOutcome> {
  return rowsCommand((catalog) => edgesAt(catalog, address), request);
}

function presentEdge(written: WrittenRow | undefined): JsonObject {
  return withBothSpellings(written?.row ?? {});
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
      return execute(
        onEdges(params, {
          numbered: many,
          operations: (table) => [given].flat().map((edge) => ({ op: 'create', table, data: inLongSpelling(edge) })),
          answer: (written) => {
            const edges = written.map(presentEdge);
            return {
              status: 201,
              body: success('Edges created successfully', many ? edges : edges[0], { total: edges.length }),
            };
          },
        }),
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
      return execute(
        onEdges(params, {
          operations: (table) => [{ op: 'update', table, data: inLongSpelling(body), ...target }],
          answer: ([written]) => ({ body: success('Edge updated successfully', presentEdge(written)) }),
        }),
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
        onEdges(params, {
          operations: (table) => [{ op: 'delete', table, ...target }],
          answer: () => ({ status: 204 }),
        }),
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
            edgesAt(context.catalog, params),
            body.edge_ids.map((id) => ({ id })),
          ),
        respond: deletedAnswer,
      });
    },
  }),
];
