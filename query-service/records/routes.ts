import { jsonObjectSchema } from '../../contracts/events/event.js';
import { entityTag } from '../../contracts/records/row.js';
import { rawSegment, success, TABLE_PATH, type Answer } from '../../platform/http/route.js';
import { traverseFromList, traverseFromRow } from '../graphs/answers.js';
import { asksForTraversal } from '../graphs/options.js';
import { beginRead, type Read } from '../planning/begin-read.js';
import { GET_OPTIONS, LIST_OPTIONS } from '../planning/parameters.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { rowAt } from './get.js';
import { list } from './list.js';
import { planShape, presentRows } from './shape.js';

async function answerList(read: Read): Promise<Answer> {
  if (asksForTraversal(read)) return traverseFromList(read);
  const { data, ...more } = await list(read.view, read.parameters);
  return { body: success('Records retrieved successfully', data, more) };
}

async function answerGet(read: Read, rawKey: string): Promise<Answer> {
  if (asksForTraversal(read)) return traverseFromRow(read, rawKey);
  const { view, parameters } = read;
  const shape = await planShape(view, parameters);
  const row = await rowAt(view, rawKey);
  const [data] = await presentRows(shape, [row]);
  return { body: success('Record retrieved successfully', data), headers: { etag: entityTag(row.version) } };
}

export const RECORD_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/data`,
    summary: 'List, search or aggregate rows',
    docs: { parameters: LIST_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    answer: async (call, reader) => answerList(await beginRead(reader, call, LIST_OPTIONS)),
  }),
  queryRoute({
    method: 'POST',
    path: `${TABLE_PATH}/data/query`,
    summary: 'List, search or aggregate rows, with the query in the body',
    docs: { parameters: LIST_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    body: jsonObjectSchema.optional(),
    answer: async (call, reader) => answerList(await beginRead(reader, call, LIST_OPTIONS)),
  }),
  queryRoute({
    method: 'GET',
    path: `${TABLE_PATH}/data/:id`,
    summary: 'Get a row',
    docs: { parameters: GET_OPTIONS, answers: { 200: 'RowOrRows' } },
    access: 'user',
    query: 'open',
    answer: async (call, reader) => answerGet(await beginRead(reader, call, GET_OPTIONS), rawSegment(call.request, 0)),
  }),
];
