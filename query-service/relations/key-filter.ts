import { allOf, anyOf, type Filter } from '../../contracts/filters/filter.js';
import { canonicalJson, type Json } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';

const MOST_ALTERNATIVES = 200;

/** Equal for equal keys. Undefined if a part is null, since such a key refers to nothing. */
export function keyText(values: Values, fields: readonly FieldId[]): string | undefined {
  const parts = fields.map((field) => values[field] ?? null);
  return parts.includes(null) ? undefined : canonicalJson(parts);
}

/**
 * Matches the rows whose fields `to` equal the fields `from` of any parent. With many composite keys it may match
 * more, since each field is then tested alone.
 */
export function keyFilter(parents: readonly Values[], from: readonly FieldId[], to: readonly FieldId[]): Filter {
  const eachField = (group: readonly Values[]): Filter =>
    allOf(to.map((field, index) => ({ kind: 'in', operand: { field }, values: distinct(group, from[index] ?? '') })));
  if (from.length === 1) return eachField(parents);
  const groups = new Map<string | undefined, Values[]>();
  for (const values of parents) {
    const leading = keyText(values, from.slice(0, -1));
    const group = groups.get(leading) ?? [];
    group.push(values);
    groups.set(leading, group);
  }
  return groups.size > MOST_ALTERNATIVES ? eachField(parents) : anyOf([...groups.values()].map(eachField));
}

export function distinct(rows: readonly Values[], field: FieldId): Json[] {
  return [...new Set(rows.flatMap((values) => (values[field] === undefined ? [] : [values[field]])))];
}
