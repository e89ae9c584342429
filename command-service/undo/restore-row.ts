import { hiddenFields } from '../../contracts/access/hidden-fields.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { conflict, forbidden } from '../../contracts/errors.js';
import { isNever } from '../../contracts/filters/filter.js';
import type { Values } from '../../contracts/records/row.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import { accessTo, type Deciding, type Decision, type DecisionContext } from '../command.js';
import { withoutHiddenEdges } from '../graphs/edge-access.js';
import { rowNotFound, whyStale } from '../records/apply-change.js';
import { allows, whyForbidden } from '../records/row-access.js';
import { changedKeys } from '../records/row-draft.js';
import { liveOrDeletedRow } from './find-row.js';
import { valuesAt } from './past-values.js';
import { Revival } from './revival.js';

export interface RowRestore {
  table: Table;
  segment: string;
  /** Without it, the row is undeleted. */
  asOf: number | undefined;
  ifMatch: string | undefined;
}

export interface RowRestored {
  /** The fields that the caller may not see. */
  hidden: FieldId[];
  leftBehind: number;
}

/** The row's own event comes first. There is always one, so that the answer can be made from the commit. */
export function* decideRowRestore(context: DecisionContext, request: RowRestore): Deciding<Decision<RowRestored>> {
  const { table, asOf } = request;
  const access = yield* accessTo(table);
  if (isNever(access.rows.history))
    throw forbidden(`No policy gives you the action 'history' on table '${table.name}'`);
  const maySee = (values: Values): boolean => allows(access, 'read', values) && allows(access, 'history', values);
  const row = yield* liveOrDeletedRow(context, table, request.segment);
  const revival = new Revival(context);
  const [visible] = yield* withoutHiddenEdges(revival.draft, table, [row]);
  if (!visible || !allows(access, 'read', row.values) || (row.deleted && !maySee(row.values))) throw rowNotFound(table);
  if (asOf === undefined && !row.deleted)
    throw conflict("This row is not deleted. To put an earlier version back, give 'as_of'.");

  const past = asOf === undefined ? row.values : (yield* valuesAt(context.catalog, table, [row], asOf)).get(row.id);
  if (!maySee(past ?? row.values))
    throw forbidden(`You are not allowed to see this row of '${table.name}' as it was then`);
  if (!past && row.deleted) throw conflict(`This row did not exist at position ${asOf ?? 0}, and is deleted already`);
  let refusal;
  if (!past) refusal = whyForbidden(table, access, 'delete', [row.values]);
  else if (row.deleted) refusal = whyForbidden(table, access, 'create', [past], changedKeys(row.values, past));
  else refusal = whyForbidden(table, access, 'update', [row.values, past], changedKeys(row.values, past));
  refusal ??= whyStale(request, row);
  if (refusal) throw refusal;

  revival.put(table, row, past, { evenIfSame: true });
  const events = yield* revival.finish();
  return { events, outcome: { hidden: hiddenFields(access, past ?? {}), leftBehind: revival.leftBehind } };
}
