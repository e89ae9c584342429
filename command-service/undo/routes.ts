import { z } from 'zod';
import { presentApp, presentDatasource, presentTable } from '../../contracts/catalog/present.js';
import { entityTag } from '../../contracts/records/row.js';
import {
  APP_PATH,
  DATASOURCE_PATH,
  rawSegment,
  success,
  successAndBare,
  TABLE_PATH,
  tablePaths,
  type Call,
} from '../../platform/http/route.js';
import { scanningCatalogCommand } from '../catalog-draft.js';
import { writableTable } from '../records/operation.js';
import { writtenRows } from '../records/written-rows.js';
import { commandRoute, type CommandRoute, type Commands } from '../route.js';
import { positionInLog } from './position-at.js';
import { decideRowRestore, type RowRestored } from './restore-row.js';
import { TableRewind } from './rewind-table.js';
import { undeleteApp, undeleteDatasource, undeleteTable } from './undelete.js';

const nothing = z.strictObject({}).optional();
const moment = z
  .strictObject({
    as_of: z.union([z.int().min(0).transform(String), z.string()], 'must be a position or a time').optional(),
  })
  .default({});

function positionOf(
  { tenant, body }: Call<string, z.infer<typeof moment>>,
  { services }: Commands,
): Promise<number> | undefined {
  return body.as_of === undefined ? undefined : positionInLog(services.journal.log, tenant, body.as_of);
}

export const UNDO_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${TABLE_PATH}/data/:id/restore`,
    summary: 'Undelete a row, or put it back as it was',
    docs: { headers: ['If-Match'], answers: { 200: 'Row' } },
    access: 'user',
    body: moment,
    handle: async (call, commands) => {
      const { params, request } = call;
      const wanted = {
        segment: rawSegment(request, 1),
        asOf: await positionOf(call, commands),
        ifMatch: request.headers['if-match'],
      };
      return commands.execute<RowRestored>({
        exclusive: true,
        decide: (context) => decideRowRestore(context, { ...wanted, table: writableTable(context.catalog, params) }),
        respond: ({ events, outcome: { hidden, leftBehind } }, catalog) => {
          const [written] = writtenRows({ events, outcome: [[0, ...hidden]] }, catalog);
          const counts = { changed_count: events.length, left_deleted_count: leftBehind };
          return {
            body: success('Record restored successfully', written?.row, counts),
            headers: { etag: entityTag(written?.version ?? 0) },
          };
        },
      });
    },
  }),
  commandRoute({
    method: 'POST',
    path: tablePaths('/restore'),
    summary: 'Undelete a table, or put its rows back as they were',
    access: 'admin',
    body: moment,
    handle: async (call, commands) => {
      const asOf = await positionOf(call, commands);
      if (asOf !== undefined) return new TableRewind(call, commands, call.params, asOf).run();
      return commands.execute(
        scanningCatalogCommand(function* (draft) {
          const table = yield* undeleteTable(draft, call.params);
          return { body: successAndBare('DataTable restored successfully', presentTable(draft.catalog, table)) };
        }),
      );
    },
  }),
  commandRoute({
    method: 'POST',
    path: `${DATASOURCE_PATH}/restore`,
    summary: 'Undelete a datasource, with the tables that were deleted with it',
    access: 'admin',
    body: nothing,
    handle: ({ params }, { execute }) =>
      execute(
        scanningCatalogCommand(function* (draft) {
          const datasource = yield* undeleteDatasource(draft, params.app, params.datasource);
          return {
            body: successAndBare('DataSource restored successfully', presentDatasource(draft.catalog, datasource)),
          };
        }),
      ),
  }),
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/restore`,
    summary: 'Undelete an app, with the datasources and tables that were deleted with it',
    access: 'admin',
    body: nothing,
    handle: ({ params }, { execute }) =>
      execute(
        scanningCatalogCommand(function* (draft) {
          const app = yield* undeleteApp(draft, params.app);
          return { body: successAndBare('App restored successfully', presentApp(draft.catalog, app)) };
        }),
      ),
  }),
];
