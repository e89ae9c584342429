import { z } from 'zod';
import { appNamed } from '../../contracts/catalog/entries.js';
import { tableNameSchema } from '../../contracts/catalog/names.js';
import { datastoreAt, ME } from '../../contracts/datastores/datastore.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { entityTag } from '../../contracts/records/row.js';
import { APP_PATH, DATASTORE_PATH, success, successAndBare } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import type { Command } from '../command.js';
import { decideRows } from '../records/decide-rows.js';
import { writtenRows } from '../records/written-rows.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { deleteTables } from '../tables/decide-tables.js';
import {
  createDatastore,
  decideDatastoreWrite,
  type DatastoreOutcome,
  type DatastoreWrite,
} from './decide-datastores.js';

const rowWrite = { access: 'user', carriesRows: true, body: jsonObjectSchema } as const;

function writeCommand(write: DatastoreWrite): Command<DatastoreOutcome> {
  const isNew = write.id === undefined;
  return {
    decide: (context) => decideDatastoreWrite(context, write),
    respond({ events, outcome }, catalog) {
      const [written] = writtenRows({ events, outcome: [outcome.row] }, catalog);
      // Only the read side knows what refers to a row, unless the row is new.
      const row = { ...written?.row, _datastore: written?.table, _refs: outcome.refs, ...(isNew && { _refBy: [] }) };
      return {
        status: isNew ? 201 : 200,
        body: success(`Record ${isNew ? 'created' : 'updated'} successfully`, row),
        headers: { etag: entityTag(written?.version ?? 0) },
      };
    },
  };
}

export const DATASTORE_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/datastores`,
    summary: 'Create a datastore',
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.object({ name: tableNameSchema }),
    handle: ({ params, body: { name } }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          createDatastore(draft, appNamed(draft.catalog, params.app), name);
          return { status: 201, body: successAndBare('Datastore created successfully', { name }) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: DATASTORE_PATH,
    summary: 'Soft-delete a datastore',
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          deleteTables(draft, [datastoreAt(draft.catalog, params).table]);
          return { status: 204 };
        }),
      ),
  }),
  commandRoute({
    ...rowWrite,
    method: 'POST',
    path: `${DATASTORE_PATH}/data`,
    summary: 'Create a row in a datastore',
    docs: { answers: { 200: 'Row', 201: 'Row' } },
    handle: ({ params, body }, { execute }) => execute(writeCommand({ ...params, data: body })),
  }),
  commandRoute({
    ...rowWrite,
    method: ['PUT', 'PATCH'],
    path: `${DATASTORE_PATH}/data/:id`,
    summary: "Change some fields of a datastore's row, or of the caller's own",
    docs: { headers: ['If-Match'], answers: { 200: 'Row', 201: 'Row' } },
    handle: ({ params, body, request }, { execute }) =>
      execute(writeCommand({ ...params, data: body, ifMatch: request.headers['if-match'] })),
  }),
  commandRoute({
    method: 'DELETE',
    path: `${DATASTORE_PATH}/data/:id`,
    summary: "Delete a datastore's row",
    docs: { headers: ['If-Match'] },
    access: 'user',
    handle: ({ params, request }, { execute }) =>
      execute({
        decide(context) {
          const { table } = datastoreAt(context.catalog, params);
          const id = params.id === ME ? (context.principal?.id ?? '') : params.id;
          return decideRows(
            context,
            [{ op: 'delete', table, row: { id }, ifMatch: request.headers['if-match'] }],
            false,
          );
        },
        respond: () => ({ status: 204 }),
      }),
  }),
];
