import type { TableAccess } from '../../contracts/access/access.js';
import { hiddenFields } from '../../contracts/access/hidden-fields.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { badRequest, invalid, type Problem, type Refusal } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { checkRow, defaultValues } from '../../contracts/records/cast-row.js';
import { keyFields, type FieldId } from '../../contracts/schema/table-schema.js';
import { accessTo, lookUp, type Deciding, type Decision, type DecisionContext, type Lookup } from '../command.js';
import { claimOn, keyClaim, partsOf, tombstoneClaim } from '../write-model/claims.js';
import { createRow, findRow, rowNotFound, updateRow, whyNotDeletable } from './apply-change.js';
import { deleteRows } from './cascade.js';
import { checkIntegrity, claimsToCheck } from './integrity.js';
import { requireSomeRule, type Operation } from './operation.js';
import { readOperation, type Change } from './read-operation.js';
import { Rejections } from './rejections.js';
import { patched, RowDraft } from './row-draft.js';

/** For each operation, the index of its own event, then the fields that its caller may not see. */
export type RowsOutcome = [event: number, ...hidden: FieldId[]][];

interface Planned {
  change: Change;
  access: TableAccess;
  origin: number | undefined;
}

export function checkRowCount(count: number, limits: Limits): void {
  if (count > limits.requestRows) {
    throw badRequest(`This request has ${count} rows, more than ${describeLimit(limits, 'requestRows')}`);
  }
}

/** All of the operations, or none. With `numbered`, each problem names its operation's index. */
export function* decideRows(
  context: DecisionContext,
  operations: readonly Operation[],
  numbered: boolean,
  promised?: (claim: string) => boolean,
): Deciding<Decision<RowsOutcome>> {
  checkRowCount(operations.length, context.limits);
  const rejections = new Rejections();
  const accessByTable = new Map<Table, TableAccess>();
  const plan: Planned[] = [];
  for (const [index, operation] of operations.entries()) {
    const origin = numbered ? index : undefined;
    const access = accessByTable.get(operation.table) ?? (yield* accessTo(operation.table));
    accessByTable.set(operation.table, access);
    requireSomeRule(operation.table, access, operation.op);
    const problems: Problem[] = [];
    const change = readOperation(operation, problems);
    if (problems.length === 0) plan.push({ change, access, origin });
    else rejections.add(invalid(withMissingFields(context, change, problems)), origin);
  }

  yield* lookUp(lookupFor(context, plan));
  const draft = new RowDraft(context);
  const outcome: RowsOutcome = [];
  for (const { change, access, origin } of plan) {
    draft.origin = origin;
    const own = draft.events.length;
    const refusal = change.op === 'delete' ? yield* deleteRow(draft, change, access) : writeRow(draft, change, access);
    if (refusal) rejections.add(refusal, origin);
    else outcome.push([own, ...hiddenFields(access, draft.events[own]?.values ?? {})]);
  }
  rejections.throwIfAny();
  yield* checkIntegrity(draft, promised);
  return { events: draft.events, outcome };
}

function writeRow(draft: RowDraft, change: Change, access: TableAccess): Refusal | undefined {
  const row = change.op === 'create' ? undefined : findRow(draft, change, access);
  if (row) return updateRow(draft, change, access, row);
  return change.op === 'update' ? rowNotFound(change.table) : createRow(draft, change, access);
}

function* deleteRow(draft: RowDraft, change: Change, access: TableAccess): Deciding<Refusal | undefined> {
  const row = findRow(draft, change, access);
  if (!row) return rowNotFound(change.table);
  const refusal = whyNotDeletable(change, access, row);
  if (!refusal) yield* deleteRows(draft, change.table, [row]);
  return refusal;
}

function lookupFor({ catalog }: DecisionContext, plan: readonly Planned[]): Lookup {
  const claims: string[] = [];
  const holders: string[] = [];
  for (const { change } of plan) {
    const { op, table, given, matchOn, match } = change;
    if (match && op !== 'create') holders.push(claimOn(table.id, matchOn.id, match));
    if (op === 'create' || op === 'upsert') {
      const key = partsOf(table.schema.primaryKey.fields, given) ?? defaultKey(change);
      if (key) holders.push(keyClaim(table, key), tombstoneClaim(table, key));
    }
    claimsToCheck(catalog, table, given, claims);
  }
  return { claims, holders };
}

function defaultKey({ table, given }: Change): ReturnType<typeof partsOf> {
  const { fields } = table.schema.primaryKey;
  const defaults = defaultValues(table);
  return fields.some((field) => field in defaults) ? partsOf(fields, patched(defaults, given)) : undefined;
}

/** So that one answer names all that is wrong with a new row, and not only its malformed values. */
function withMissingFields({ limits }: DecisionContext, { op, table, given }: Change, problems: Problem[]): Problem[] {
  if (op !== 'create' || problems.some(({ field }) => field === undefined)) return problems;
  const generated = keyFields(table.schema).filter((field) => field.generated);
  const named = new Set([...problems.map(({ field }) => field), ...generated.map(({ name }) => name)]);
  const others = checkRow(table, patched(defaultValues(table), given), limits);
  return [...problems, ...others.filter(({ field }) => !named.has(field))];
}
