// Paging by the last row's values, which costs the same at any depth.
import { allOf, anyOf, NEVER, type Filter } from '../../contracts/filters/filter.js';
import type { Values } from '../../contracts/records/row.js';
import { findField, valueClassOf, type Field, type TableSchema } from '../../contracts/schema/table-schema.js';
import type { Sort } from '../../storage/row-store.js';

export type Keyset = { field: Field; descending: boolean }[];

function ownField(schema: TableSchema, { by }: Sort): Field | undefined {
  return 'via' in by && by.via.length === 0 && !by.operand.path ? findField(schema, by.operand.field) : undefined;
}

export function withTieBreak(schema: TableSchema, order: readonly Sort[]): Sort[] {
  const missing = schema.primaryKey.fields.filter((id) => !order.some((sort) => ownField(schema, sort)?.id === id));
  return [...order, ...missing.map((field) => ({ by: { via: [], operand: { field } }, descending: false }))];
}

/** Undefined for an order by rank, JSON or a related row, which a filter on the row cannot continue. */
export function keysetOf(schema: TableSchema, order: readonly Sort[]): Keyset | undefined {
  const keyset: Keyset = [];
  for (const sort of order) {
    const field = ownField(schema, sort);
    if (!field || valueClassOf(field.type) === 'json') return undefined;
    keyset.push({ field, descending: sort.descending });
  }
  return keyset;
}

/** The rows that sort after one with these values. It opens with a plain range, which an index can start from. */
export function following([first, ...rest]: Keyset, last: Values): Filter {
  if (!first) return NEVER;
  const operand = { field: first.field.id };
  const isNull: Filter = { kind: 'isNull', operand };
  const value = last[operand.field] ?? null;
  if (value === null) return allOf([isNull, following(rest, last)]);
  const past: Filter = { kind: 'compare', operand, comparison: first.descending ? 'lt' : 'gt', value };
  if (rest.length === 0) return anyOf([past, isNull]);
  const from: Filter = { kind: 'compare', operand, comparison: first.descending ? 'lte' : 'gte', value };
  return anyOf([allOf([from, anyOf([past, following(rest, last)])]), isNull]);
}
