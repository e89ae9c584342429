import type { TableAccess } from '../../contracts/access/access.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { conflict, invalid, notFound, preconditionFailed, type Refusal } from '../../contracts/errors.js';
import { EDGE } from '../../contracts/graphs/edge-table.js';
import { sameJson } from '../../contracts/json/json.js';
import { toNumeric } from '../../contracts/json/numbers.js';
import { checkRow, defaultValues } from '../../contracts/records/cast-row.js';
import { entityTag, type Values } from '../../contracts/records/row.js';
import { fieldById, type FieldId } from '../../contracts/schema/table-schema.js';
import { erasedFields } from '../erasure/personal.js';
import { claimOn, partsOf, type StoredRow } from '../write-model/claims.js';
import { duplicateProblem, fieldNames } from './integrity.js';
import type { Change } from './read-operation.js';
import { allows, whyForbidden } from './row-access.js';
import { patched, type RowDraft } from './row-draft.js';

const LARGEST_KEY = 2n ** 63n - 1n;

/** Each of these records the change in the draft, or gives the reason why not. */
export function createRow(draft: RowDraft, { table, given }: Change, access: TableAccess): Refusal | undefined {
  const values = patched(defaultValues(table), given);
  if (table.edgesOf !== undefined) values[EDGE.createdAt] ??= draft.context.time.replace('Z', '000Z');
  const { fields } = table.schema.primaryKey;
  const key = partsOf(fields, values);
  const refusal =
    (key ? undefined : generateKey(draft, table, values)) ??
    whyInvalid(draft, table, values) ??
    whyForbidden(table, access, 'create', [values], Object.keys(given));
  if (refusal) return refusal;
  if (key && draft.liveRow(table, key)) {
    return conflict('The change would break a constraint', [duplicateProblem(table, fields, undefined)]);
  }
  draft.create(table, values, key && draft.deletedRow(table, key));
  return undefined;
}

export function updateRow(draft: RowDraft, change: Change, access: TableAccess, row: StoredRow): Refusal | undefined {
  const { table, given } = change;
  const values = patched(row.values, given);
  const { fields } = table.schema.primaryKey;
  const refusal =
    whyForbidden(table, access, 'update', [row.values, values], Object.keys(given)) ?? whyStale(change, row);
  if (refusal) return refusal;
  if (!fields.every((field) => sameJson(values[field], row.values[field]))) {
    return invalid([{ field: fieldNames(table, fields), message: 'is the primary key, and cannot be changed' }]);
  }
  const problem = whyInvalid(draft, table, values, erasedFields(table, row));
  if (!problem) draft.update(table, row, values);
  return problem;
}

export function whyNotDeletable(change: Change, access: TableAccess, row: StoredRow): Refusal | undefined {
  return whyForbidden(change.table, access, 'delete', [row.values]) ?? whyStale(change, row);
}

/** A row that the caller may not read is not found. */
export function findRow(
  draft: RowDraft,
  { table, matchOn, match }: Change,
  access: TableAccess,
): StoredRow | undefined {
  const row = match && draft.holderOf(table, claimOn(table.id, matchOn.id, match));
  return row && allows(access, 'read', row.values) ? row : undefined;
}

export function rowNotFound(table: Table): Refusal {
  return notFound(`Row of '${table.name}'`);
}

function whyInvalid(
  draft: RowDraft,
  table: Table,
  values: Values,
  excused?: ReadonlySet<FieldId>,
): Refusal | undefined {
  const problems = checkRow(table, values, draft.context.limits, excused);
  return problems.length > 0 ? invalid(problems) : undefined;
}

export function whyStale({ ifMatch }: Pick<Change, 'ifMatch'>, { version }: StoredRow): Refusal | undefined {
  if (ifMatch === undefined) return undefined;
  // A proxy that compresses the answer marks its tag as weak, and people leave the quotes out.
  const accepted = ifMatch.split(',').map((tag) => tag.trim().replace(/^W\//, '').replaceAll('"', ''));
  if (accepted.includes('*') || accepted.includes(String(version))) return undefined;
  return preconditionFailed(`The row has changed: its version is now ${entityTag(version)}`);
}

function generateKey(draft: RowDraft, table: Table, values: Values): Refusal | undefined {
  const field = fieldById(table.schema, table.schema.primaryKey.fields[0] ?? '');
  if (field.generated === 'uuid') values[field.id] = draft.context.newUuid();
  if (field.generated !== 'sequence') return undefined;
  const next = draft.rows.counters(table.id).lastKey + 1n;
  if (next > LARGEST_KEY) {
    return conflict('No key can be generated', [{ field: field.name, message: 'has held the largest 64-bit integer' }]);
  }
  values[field.id] = toNumeric(String(next));
  return undefined;
}
