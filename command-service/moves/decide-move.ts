import type { Datasource, Table } from '../../contracts/catalog/entries.js';
import { conflict, type Problem } from '../../contracts/errors.js';
import { TableMoved } from '../../contracts/evolution/events.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import { checkSizes } from '../../contracts/records/row-size.js';
import { UNDECLARED_PREFIX } from '../../contracts/records/row.js';
import { requireProvider } from '../apps/decide-datasources.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { refuseAlone } from '../graphs/edge-tables.js';
import { eachRow } from '../scans.js';

const EXAMPLES = 20;

/** The table's edges move with it. */
export function* moveTable(draft: CatalogDraft, table: Table, datasource: Datasource): Deciding<void> {
  if (table.edgesOf !== undefined) refuseAlone(draft.catalog, table, 'moved');
  requireProvider(draft, datasource.provider);
  const edges = edgeTableOf(draft.catalog, table);
  for (const moving of edges ? [table, edges] : [table]) yield* moveOne(draft, moving, datasource);
}

function* moveOne(draft: CatalogDraft, table: Table, { id: datasource, provider }: Datasource): Deciding<void> {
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
