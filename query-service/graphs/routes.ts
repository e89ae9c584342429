import { EDGE_SPELLINGS, edgeTableAt, withBothSpellings } from '../../contracts/graphs/edge-table.js';
import { rawSegment, success, TABLE_PATH } from '../../platform/http/route.js';
import { beginRead } from '../planning/begin-read.js';
import { GET_OPTIONS, LIST_OPTIONS } from '../planning/parameters.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { rowAt } from '../records/get.js';
import { list } from '../records/list.js';
import { beginTraversal } from './traversal.js';

export const GRAPH_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/data/:id/path/:other`,
    summary: 'Get the rows of a shortest path between two rows',
    docs: { parameters: GET_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    async answer(call, reader) {
      const read = await beginRead(reader, call, GET_OPTIONS);
      const traversal = await beginTraversal(read);
      const start = await rowAt(read.view, rawSegment(call.request, 2));
      const rows = await traversal.path(start, await rowAt(read.view, rawSegment(call.request, 0)));
      return {
        body: success(rows.length > 0 ? 'Path found' : 'No path joins these rows', rows, { total: rows.length }),
      };
    },
  }),
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/edges`,
    summary: "List a table's edges",
    docs: { parameters: LIST_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    async answer(call, reader) {
      const params = { ...call.params, table: edgeTableAt(reader.catalog, call.params).name };
      const search = new URLSearchParams(
        [...call.search].map(([name, value]): [string, string] => [EDGE_SPELLINGS.get(name) ?? name, value]),
      );
      const { view, parameters } = await beginRead(reader, { params, search }, LIST_OPTIONS);
      const { data, ...more } = await list(view, parameters);
      return { body: success('Edges retrieved successfully', data.map(withBothSpellings), more) };
    },
  }),
];
