import { z } from 'zod';
import { appNamed, datasourceNamed, tableAt, TABLES } from '../../contracts/catalog/entries.js';
import { presentTable } from '../../contracts/catalog/present.js';
import { successAndBare, tablePaths } from '../../platform/http/route.js';
import { scanningCatalogCommand } from '../catalog-draft.js';
import { commandRoute, type CommandRoute } from '../route.js';
import { moveTable } from './decide-move.js';

export const MOVE_ROUTES: CommandRoute[] = [
  commandRoute({
    method: 'POST',
    path: tablePaths('/move'),
    summary: 'Move a table to another datasource of its app, whatever its provider',
    access: 'admin',
    body: z.strictObject({ datasource: z.string() }),
    handle: ({ params, body }, { execute }) =>
      execute(
        scanningCatalogCommand(function* (draft) {
          const { catalog } = draft;
          const table = tableAt(catalog, params);
          yield* moveTable(draft, table, datasourceNamed(catalog, appNamed(catalog, params.app), body.datasource));
          const moved = presentTable(draft.catalog, draft.catalog.require(TABLES, table.id));
          return { body: successAndBare('DataTable moved successfully', moved) };
        }),
      ),
  }),
];
