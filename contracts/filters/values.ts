import { getOwn, isJsonObject, type Json } from '../json/json.js';
import { compareNumeric, isNumeric } from '../json/numbers.js';
import type { Values } from '../records/row.js';
import type { ValueClass } from '../schema/table-schema.js';
import type { Operand } from './filter.js';
import { compareText } from './text.js';

/** Such a path segment is an index in an array, and a key in an object. */
export function isArrayIndex(segment: string): boolean {
  return /^(?:0|[1-9]\d{0,8})$/.test(segment);
}

/** Null where the field or the path leads nowhere. */
export function valueAt(values: Values, { field, path }: Operand): Json {
  let value = values[field] ?? null;
  for (const segment of path ?? []) {
    if (Array.isArray(value)) value = isArrayIndex(segment) ? (value[Number(segment)] ?? null) : null;
    else value = isJsonObject(value) ? (getOwn(value, segment) ?? null) : null;
  }
  return value;
}

export function classOfValue(value: Json): ValueClass {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'boolean';
  return isNumeric(value) ? 'number' : 'json';
}

/** Undefined unless both are text, both numbers or both booleans. */
export function compareScalars(left: Json, right: Json): number | undefined {
  if (typeof left === 'string' && typeof right === 'string') return compareText(left, right);
  if (typeof left === 'boolean' && typeof right === 'boolean') return Number(left) - Number(right);
  return isNumeric(left) && isNumeric(right) ? compareNumeric(left, right) : undefined;
}
