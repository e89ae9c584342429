import type { Table } from '../../contracts/catalog/entries.js';
import { parseRowKey } from '../../contracts/records/row-key.js';
import { lookUp, type Deciding, type DecisionContext } from '../command.js';
import { rowNotFound } from '../records/apply-change.js';
import { RowDraft } from '../records/row-draft.js';
import { keyClaim, tombstoneClaim, type StoredRow } from '../write-model/claims.js';

/** The row that a segment of a URL names. */
export function* liveOrDeletedRow(context: DecisionContext, table: Table, segment: string): Deciding<StoredRow> {
  const key = parseRowKey(table, segment);
  if (!key) throw rowNotFound(table);
  yield* lookUp({ holders: [keyClaim(table, key), tombstoneClaim(table, key)] });
  const draft = new RowDraft(context);
  const row = draft.liveRow(table, key) ?? draft.deletedRow(table, key);
  if (!row) throw rowNotFound(table);
  return row;
}
