import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { withStoredRefs } from '../../contracts/datastores/portable-refs.js';
import { conflict } from '../../contracts/errors.js';
import type { Event } from '../../contracts/events/event.js';
import { sameData } from '../../contracts/json/json.js';
import { ImportAdvanced, UNFINISHED_IMPORTS } from '../../contracts/records/imports.js';
import type { Deciding, DecisionContext } from '../command.js';
import { decideRows } from '../records/decide-rows.js';
import type { Operation } from '../records/operation.js';
import type { StagedRow } from './staged-rows.js';

export interface ImportMode {
  op: 'create' | 'upsert';
  uniqueFields?: readonly string[];
}

export interface ImportStep {
  id: string;
  tables: readonly Table[];
  /** What the log must show as done, for this step to be the next. */
  recorded: number;
  done: number;
  total: number;
}

/** `promised` is for a rehearsal, in which the rows of the other commits are not stored yet. */
export function* decideImportRows(
  context: DecisionContext,
  rows: readonly StagedRow[],
  mode: ImportMode,
  promised?: (claim: string) => boolean,
): Deciding<readonly Event[]> {
  const current = new Map<Table, Table>();
  const operations = rows.map(({ table, values }): Operation => {
    if (!current.has(table)) current.set(table, unchanged(context, table));
    return {
      op: mode.op,
      uniqueFields: mode.uniqueFields,
      table: current.get(table) ?? table,
      data: withStoredRefs(context.catalog, table, values),
      isCast: true,
    };
  });
  // Rows that refer to each other in a circle may be more than a request could hold.
  const limits = { ...context.limits, requestRows: context.limits.commitEvents };
  return (yield* decideRows({ ...context, limits }, operations, true, promised)).events;
}

/** An import of one commit needs no record of its progress. */
export function decideProgress({ catalog }: DecisionContext, step: ImportStep, rowCount: number): Event[] {
  const { id, tables, recorded, done, total } = step;
  if ((catalog.get(UNFINISHED_IMPORTS, id)?.done ?? 0) !== recorded) {
    throw conflict('Another request is importing the same files');
  }
  if (rowCount === total && recorded === 0) return [];
  return [ImportAdvanced.of({ id, app: tables[0]?.app ?? 0, tables: tables.map((table) => table.id), done, total })];
}

/** The rows were cast under the schema that the table had then. */
function unchanged({ catalog }: DecisionContext, staged: Table): Table {
  const table = catalog.require(TABLES, staged.id);
  if (!table.deleted && table.provider === staged.provider && sameData(table.schema, staged.schema)) return table;
  throw conflict(`DataTable '${staged.name}' was changed or deleted during the import`);
}
