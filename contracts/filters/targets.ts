import { keepsUndeclaredFields, type Table } from '../catalog/entries.js';
import { badRequest, forbidden, type Refusal } from '../errors.js';
import { whyUnstorable } from '../json/storable.js';
import { undeclaredKey } from '../records/row.js';
import { fieldNamed, valueClassOf, type Field, type FieldId, type TableSchema } from '../schema/table-schema.js';
import type { Operand } from './filter.js';

const LONGEST_PATH = 64;

/** What a name in a query stands for. Without `field` it is JSON of any type: a path, or an undeclared field. */
export interface Target {
  operand: Operand;
  field?: Field;
}

export interface HiddenFields {
  has(field: FieldId): boolean;
}

/** Each way to cut a dotted name in two, longest head first, since a name may hold dots itself. */
export function splitsOf(name: string): [head: string, rest: string][] {
  const splits: [string, string][] = [];
  for (let dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1)) {
    const parts = splits.unshift([name.slice(0, dot), name.slice(dot + 1)]) + 1;
    if (parts > LONGEST_PATH) throw badRequest(`A path may have at most ${LONGEST_PATH} parts`);
  }
  return splits;
}

/** A declared field, or a path into one that holds JSON. */
export function declaredTarget(schema: TableSchema, name: string, hidden: HiddenFields): Target | undefined {
  const whole = fieldNamed(schema, name);
  if (whole) return { operand: { field: usable(whole, hidden).id }, field: whole };
  for (const [head, rest] of splitsOf(name)) {
    const field = fieldNamed(schema, head);
    if (field && valueClassOf(field.type) === 'json') {
      return { operand: { field: usable(field, hidden).id, path: segmentsOf(rest) } };
    }
  }
  return undefined;
}

/** For a name that is nothing else. */
export function undeclaredTarget(table: Table, name: string): Target {
  const [head = '', ...path] = segmentsOf(name);
  const declared = fieldNamed(table.schema, head);
  if (declared) throw badRequest(`Unknown field '${name}': '${head}' holds neither JSON nor a reference`);
  if (!keepsUndeclaredFields(table) || head === '') throw unknownField(table, name);
  return { operand: path.length > 0 ? { field: undeclaredKey(head), path } : { field: undeclaredKey(head) } };
}

export function unknownField(table: Table, name: string): Refusal {
  return badRequest(`Unknown field '${name}' in table '${table.name}'`);
}

export function usable(field: Field, hidden: HiddenFields): Field {
  if (hidden.has(field.id)) throw forbidden(`Field '${field.name}' is restricted, and you may not query by it`);
  return field;
}

function segmentsOf(path: string): string[] {
  const reason = whyUnstorable(path);
  if (reason) throw badRequest(`A field's name ${reason}`);
  return path.split('.');
}
