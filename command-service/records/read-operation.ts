// The part of deciding that needs no stored row: types, formats and which row is meant.
import type { Table } from '../../contracts/catalog/entries.js';
import { badRequest, type Problem } from '../../contracts/errors.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { castRow } from '../../contracts/records/cast-row.js';
import { parseRowKey, rowKeyFrom } from '../../contracts/records/row-key.js';
import type { Values } from '../../contracts/records/row.js';
import { fieldById, type UniqueKey } from '../../contracts/schema/table-schema.js';
import { partsOf, uniqueRulesOf } from '../write-model/claims.js';
import { fieldNames } from './integrity.js';
import type { Operation, RowName } from './operation.js';

export interface Change {
  op: Operation['op'];
  table: Table;
  /** In stored form. A null clears a field. */
  given: Values;
  /** The key by which an existing row is looked for. */
  matchOn: UniqueKey;
  /** Its values. Undefined if the row cannot exist. */
  match: Json[] | undefined;
  ifMatch?: string;
}

export function readOperation(operation: Operation, problems: Problem[]): Change {
  const { op, table } = operation;
  const matchOn = op === 'upsert' ? upsertKey(table, operation.uniqueFields) : table.schema.primaryKey;
  if (op === 'delete') {
    return { op, table, given: {}, matchOn, match: keyNamed(table, operation.row), ifMatch: operation.ifMatch };
  }
  if (!isJsonObject(operation.data)) {
    problems.push({ message: 'must be a JSON object' });
    return { op, table, given: {}, matchOn, match: undefined };
  }
  const { values: given, problems: found } = operation.isCast
    ? { values: operation.data, problems: [] }
    : castRow(table, operation.data);
  problems.push(...found);
  if (op === 'update' && operation.row) {
    return { op, table, given, matchOn, match: keyNamed(table, operation.row), ifMatch: operation.ifMatch };
  }
  const match = partsOf(matchOn.fields, given);
  const mustMatch = op === 'update' || matchOn !== table.schema.primaryKey;
  if (!match && mustMatch && found.length === 0) {
    problems.push({ field: fieldNames(table, matchOn.fields), message: `is needed to find the row to ${op}` });
  }
  return { op, table, given, matchOn, match, ifMatch: op === 'update' ? operation.ifMatch : undefined };
}

export function keyNamed(table: Table, name: RowName): Json[] | undefined {
  return 'segment' in name ? parseRowKey(table, name.segment) : rowKeyFrom(table, name.id);
}

function upsertKey(table: Table, names: readonly string[] | undefined): UniqueKey {
  if (!names) return table.schema.primaryKey;
  const keys = uniqueRulesOf(table).filter(({ where, terms }) => !where && !terms);
  const key = keys.find(
    ({ fields }) =>
      fields.length === names.length && fields.every((id) => names.includes(fieldById(table.schema, id).name)),
  );
  if (key) return key;
  const offered = keys.map(({ fields }) => `(${fieldNames(table, fields)})`).join(', ');
  throw badRequest(
    `unique_fields (${names.join(', ')}) is not a unique key of '${table.name}'. Its keys are ${offered}.`,
  );
}
