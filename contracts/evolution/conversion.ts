// What a schema change does to the values of a row. The write model, the read models and history all use this one.
import { createHash } from 'node:crypto';
import type { Json } from '../json/json.js';
import { undeclaredKey, type Values } from '../records/row.js';
import { Rejection } from '../schema/field-types/field-type.js';
import { holdsSameForm } from '../schema/resolve-fields.js';
import { findField, type Field, type FieldId, type TableSchema } from '../schema/table-schema.js';
import { valueConverter } from './convert-value.js';

/** How the fields that a change adds get values in the rows that exist. */
export interface Backfill {
  /** Fields that take over the undeclared values of their name. */
  adopted?: FieldId[];
  defaults?: Values;
  /** A new generated key: the row's id, or with a seed a UUID that is made from both. */
  key?: { field: FieldId; seed?: string };
}

/** A value that the field's new type cannot hold. */
export interface Loss {
  field: Field;
  value: Json;
  reason: string;
}

export type Conversion = (row: number, values: Values, onLoss?: (loss: Loss) => void) => Values;

const LOST_PREFIX = '~';

/** Undefined if every row stays as it is. */
export function conversionOf(before: TableSchema, after: TableSchema, backfill: Backfill = {}): Conversion | undefined {
  const { adopted = [], defaults = {}, key } = backfill;
  const dropped = new Set(before.fields.flatMap(({ id }) => (findField(after, id) ? [] : [id, lostKey(id)])));
  const moves = after.fields.flatMap((field) => {
    const earlier = findField(before, field.id);
    if (earlier)
      return holdsSameForm(earlier, field) ? [] : { field, source: field.id, convert: valueConverter(earlier, field) };
    if (!adopted.includes(field.id)) return [];
    return { field, source: undeclaredKey(field.name), convert: valueConverter({ type: 'any', options: {} }, field) };
  });
  if (dropped.size + moves.length + Object.keys(defaults).length === 0 && !key) return undefined;
  for (const { source } of moves) dropped.add(source);

  return (row, values, onLoss) => {
    const converted: Values = { ...defaults };
    if (key) converted[key.field] = key.seed === undefined ? row : uuidFrom(`${key.seed}/${row}`);
    for (const name in values) if (!dropped.has(name)) converted[name] = values[name] ?? null;
    for (const { field, source, convert } of moves) {
      const value = values[source] ?? null;
      const outcome = value === null ? null : convert(value);
      if (outcome instanceof Rejection) onLoss?.({ field, value, reason: outcome.message });
      else if (outcome !== null) converted[field.id] = outcome;
    }
    return converted;
  };
}

/** Where a version in history keeps a value that its field can no longer hold. */
export function lostKey(field: FieldId): string {
  return LOST_PREFIX + field;
}

/** The conversion for versions in history, which forget nothing that a change of type takes away. */
export function keepingLosses(convert: Conversion): Conversion {
  return (row, values) => {
    const lost: Values = {};
    return Object.assign(
      convert(row, values, ({ field, value }) => (lost[lostKey(field.id)] = value)),
      lost,
    );
  };
}

/** A version from history with each lost value back in its place, for showing a row's history. */
export function withLostValues(values: Values): Values {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => [
      key.startsWith(LOST_PREFIX) ? key.slice(LOST_PREFIX.length) : key,
      value,
    ]),
  );
}

function uuidFrom(text: string): string {
  const hex = createHash('sha256').update(text).digest('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
