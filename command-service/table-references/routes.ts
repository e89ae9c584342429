import { z } from 'zod';
import { appNamed, findTableReference, TABLE_REFERENCES, tableAt } from '../../contracts/catalog/entries.js';
import { tableNameSchema } from '../../contracts/catalog/names.js';
import {
  presentTableReference,
  TableReferenceImported,
  TableReferenceRemoved,
} from '../../contracts/catalog/table-references.js';
import { invalid, notFound } from '../../contracts/errors.js';
import { APP_PATH, successAndBare } from '../../platform/http/route.js';
import { catalogCommand } from '../catalog-draft.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { requireFreeName } from '../tables/decide-tables.js';

export const TABLE_REFERENCE_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: `${APP_PATH}/datatables/import-reference`,
    summary: "Give another app's table a read-only name in this app",
    docs: { answers: { 201: 'Success' } },
    access: 'admin',
    body: z.strictObject({ app: z.string(), table: z.string(), name: tableNameSchema.optional() }),
    handle: ({ params, body }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app).id;
          const target = tableAt(draft.catalog, body);
          if (target.app === app) throw invalid([{ field: 'app', message: 'must be another app' }]);
          const { name = target.name } = body;
          requireFreeName(draft.catalog, app, name);
          const reference = draft.catalog.nextId(TABLE_REFERENCES);
          draft.record(TableReferenceImported.of({ app, reference, name, target: target.id }));
          const data = presentTableReference(draft.catalog, draft.catalog.require(TABLE_REFERENCES, reference));
          return { status: 201, body: successAndBare('Reference imported successfully', data) };
        }),
      ),
  }),
  commandRoute({
    method: 'DELETE',
    path: `${APP_PATH}/table-references/:name`,
    summary: "Remove a name for another app's table",
    access: 'admin',
    handle: ({ params }, { execute }) =>
      execute(
        catalogCommand((draft) => {
          const app = appNamed(draft.catalog, params.app).id;
          const reference = findTableReference(draft.catalog, app, params.name);
          if (!reference) throw notFound(`Reference '${params.name}'`);
          draft.record(TableReferenceRemoved.of({ app, reference: reference.id }));
          return { status: 204 };
        }),
      ),
  }),
];
