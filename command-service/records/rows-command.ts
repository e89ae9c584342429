import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { success, type Answer } from '../../platform/http/route.js';
import type { Command, Decision } from '../command.js';
import { decideRows, type RowsOutcome } from './decide-rows.js';
import type { Operation } from './operation.js';
import { writtenRows, type WrittenRow } from './written-rows.js';

export interface RowsRequest {
  /** Each problem names its operation's index. */
  numbered?: boolean;
  operations(table: Table): Operation[];
  answer(written: WrittenRow[]): Answer;
}

/** Operations on one table, all or none. */
export function rowsCommand(tableIn: (catalog: Catalog) => Table, request: RowsRequest): Command<RowsOutcome> {
  return {
    decide: (context) => decideRows(context, request.operations(tableIn(context.catalog)), request.numbered ?? false),
    respond: (decision, catalog) => request.answer(writtenRows(decision, catalog)),
  };
}

export function deletedAnswer({ outcome: deleted_count }: Decision<number>): Answer {
  return { body: success(`Deleted ${deleted_count} record(s)`, { deleted_count }, { deleted_count }) };
}
