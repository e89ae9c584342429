import { z } from 'zod';
import {
  appNamed,
  datasourceNamed,
  tableAt,
  TABLES,
  type Datasource,
  type Table,
} from '../../contracts/catalog/entries.js';
import { presentTable } from '../../contracts/catalog/present.js';
import { conflict, type Problem } from '../../contracts/errors.js';
import { TableMoved } from '../../contracts/evolution/events.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import { checkSizes } from '../../contracts/records/row-size.js';
import { UNDECLARED_PREFIX } from '../../contracts/records/row.js';
import { successAndBare, tablePaths } from '../../platform/http/route.js';
import { requireProvider } from '../apps/decide-datasources.js';
import { scanningCatalogCommand, type CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { refuseAlone } from '../graphs/edge-tables.js';
import { eachRow } from '../scans.js';
import { commandRoute, type CommandRoute } from '../route.js';

const EXAMPLES = 20;

function* moveTable(draft: CatalogDraft, table: Table, { id: datasource, provider }: Datasource): Deciding<void> {
  if (table.datasource === datasource) return;
  const changesProvider = table.provider !== provider;
  if (changesProvider) yield* requireRowsFit(draft, { ...table, provider });
  draft.record(TableMoved.of({ table: table.id, datasource, shape: table.shape + (changesProvider ? 1 : 0) }));
}

function* requireRowsFit({ context }: CatalogDraft, moved: Table): Deciding<void> {
  const examples: Problem[] = [];
  let count = 0;
  yield* eachRow(moved, ALWAYS, ({ values }) => {
    const undeclared = Object.keys(values).filter(
      (key) => moved.provider === 'flat_table' && key.startsWith(UNDECLARED_PREFIX),
    );
    const problems = [
      ...undeclared.map((key) => ({ field: key.slice(1), message: 'must be declared in the schema, or cleared' })),
      ...checkSizes(moved, values, context.limits),
    ];
    const [first] = problems;
    if (first && count++ < EXAMPLES)
      examples.push({ ...first, message: `${first.message} (row ${formatRowKey(moved, values)})` });
  });
  if (count > 0) throw conflict(`${moved.provider} could not hold ${count} row(s) of '${moved.name}'`, examples);
}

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
          if (table.edgesOf !== undefined) refuseAlone(catalog, table, 'moved');
          const datasource = datasourceNamed(catalog, appNamed(catalog, params.app), body.datasource);
          requireProvider(draft, datasource.provider);
          for (const moving of [table, edgeTableOf(catalog, table)])
            if (moving) yield* moveTable(draft, moving, datasource);
          const moved = presentTable(draft.catalog, draft.catalog.require(TABLES, table.id));
          return { body: successAndBare('DataTable moved successfully', moved) };
        }),
      ),
  }),
];
