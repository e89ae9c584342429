import { hide } from '../../contracts/access/hidden-fields.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { isRowEvent, operationOf, type RowOperation } from '../../contracts/records/events.js';
import { presentRow } from '../../contracts/records/present-row.js';
import type { Decision } from '../command.js';
import type { RowsOutcome } from './decide-rows.js';

export interface WrittenRow {
  operation: RowOperation;
  table: string;
  version: number;
  /** Null for a delete. */
  row: JsonObject | null;
}

/** What each operation did, as its caller may see it. */
export function writtenRows({ events, outcome }: Decision<RowsOutcome>, catalog: Catalog): WrittenRow[] {
  return outcome.map(([index, ...hidden]) => {
    const event = events[index];
    if (!event || !isRowEvent(event)) throw new Error(`Event ${index} of the decision is not a row event`);
    const table = catalog.require(TABLES, event.table);
    const row = event.values ? hide(table, presentRow(table, event.values), hidden) : null;
    return { operation: operationOf(event), table: table.name, version: event.version, row };
  });
}
