import { z } from 'zod';
import { appNamed, findTable } from '../../contracts/catalog/entries.js';
import {
  asDatastore,
  datastoreAt,
  datastoresOf,
  ME,
  USER_DATASTORE,
  type Datastore,
} from '../../contracts/datastores/datastore.js';
import { badRequest } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { parseMatch } from '../../contracts/filters/find.js';
import { isJsonObject, type JsonObject } from '../../contracts/json/json.js';
import { entityTag } from '../../contracts/records/row.js';
import { APP_PATH, DATASTORE_PATH, rawSegment, success, type Answer } from '../../platform/http/route.js';
import type { FoundRow } from '../../storage/row-store.js';
import { beginRead, type Read } from '../planning/begin-read.js';
import { FILTER_OPTIONS, ORDER_OPTIONS, PAGE_OPTIONS, SHAPE_OPTIONS, TIME_OPTIONS } from '../planning/parameters.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { rowAt } from '../records/get.js';
import { listRows } from '../records/list.js';
import { planShape, presentRows } from '../records/shape.js';
import { restateConditions } from './conditions.js';
import { referencesOf, withIds } from './references.js';

const ROW_OPTIONS = new Set([...TIME_OPTIONS, ...SHAPE_OPTIONS]);
const ROWS_OPTIONS = new Set([...ROW_OPTIONS, ...FILTER_OPTIONS, ...ORDER_OPTIONS, ...PAGE_OPTIONS]);

async function addReferences(read: Read, datastore: Datastore, rows: FoundRow[], data: JsonObject[]): Promise<void> {
  const values = rows.map((row) => row.values);
  const references = await referencesOf(read.view, datastore, values);
  data.forEach((object, index) => Object.assign(object, references[index]));
}

async function answerRows(read: Read): Promise<Answer> {
  const datastore = asDatastore(read.view.table);
  await restateConditions(read, datastore);
  const {
    listing: { data, ...more },
    rows,
  } = await listRows(read.view, read.parameters);
  if (datastore) await addReferences(read, datastore, rows, data);
  return { body: success('Records retrieved successfully', data, more) };
}

async function answerRow(read: Read, datastore: Datastore, row: FoundRow): Promise<Answer> {
  const data = await presentRows(await planShape(read.view, read.parameters), [row]);
  await addReferences(read, datastore, [row], data);
  return { body: success('Record retrieved successfully', data[0]), headers: { etag: entityTag(row.version) } };
}

function emptyOwnRow(id: string): Answer {
  return {
    body: success('Record retrieved successfully', { _id: id, _datastore: USER_DATASTORE, _refs: [], _refBy: [] }),
  };
}

export const DATASTORE_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/datastores`,
    summary: 'List datastores',
    access: 'admin',
    answer({ params }, { catalog }) {
      const data = datastoresOf(catalog, appNamed(catalog, params.app)).map(({ table }) => ({ name: table.name }));
      return { body: success('Datastores retrieved successfully', data, { total: data.length }) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: `${DATASTORE_PATH}/data`,
    summary: "List a datastore's rows",
    docs: { parameters: ROWS_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    async answer({ params, search }, reader) {
      datastoreAt(reader.catalog, params);
      // Not being a field, it would be taken for an unknown parameter.
      for (const reference of search.getAll('_refBy')) search.append('_refBy__eq', reference);
      search.delete('_refBy');
      return answerRows(await beginRead(reader, { params, search }, ROWS_OPTIONS));
    },
  }),
  queryRoute({
    method: 'GET',
    path: `${DATASTORE_PATH}/data/:id`,
    summary: "Get a datastore's row, or the caller's own",
    docs: { parameters: ROW_OPTIONS, answers: { 200: 'Row' } },
    access: 'user',
    query: 'open',
    async answer(call, reader) {
      const { catalog, principal } = reader;
      const isOwn = call.params.table === USER_DATASTORE && call.params.id === ME;
      if (isOwn && !findTable(catalog, appNamed(catalog, call.params.app).id, USER_DATASTORE))
        return emptyOwnRow(principal.id);
      const datastore = datastoreAt(catalog, call.params);
      const read = await beginRead(reader, call, ROW_OPTIONS);
      const row = await (isOwn
        ? read.view.find(withIds(datastore, [principal.id]))
        : rowAt(read.view, rawSegment(call.request, 0)));
      return row ? answerRow(read, datastore, row) : emptyOwnRow(principal.id);
    },
  }),
  queryRoute({
    method: 'POST',
    path: `${APP_PATH}/query`,
    summary: 'Find rows of any table with $find',
    docs: { parameters: ROWS_OPTIONS, answers: { 200: 'Listing' } },
    access: 'user',
    query: 'open',
    body: z.strictObject({ $find: jsonObjectSchema }),
    async answer({ params, search, body }, reader) {
      const { _datastore: named, ...match } = body.$find;
      const table = isJsonObject(named) ? named.$eq : named;
      if (typeof table !== 'string') throw badRequest(`$find needs '_datastore', the name of a datastore or a table`);
      const read = await beginRead(reader, { params: { app: params.app, table }, search }, ROWS_OPTIONS);
      read.parameters.clauses.push(parseMatch(match));
      return answerRows(read);
    },
  }),
];
