// What both compilers need to read an order from an index, though nulls come last in both directions.
import { allOf, ALWAYS, anyOf, NEVER, not } from '../contracts/filters/filter.js';
import { fieldById, valueClassOf, type FieldId, type TableSchema } from '../contracts/schema/table-schema.js';
import type { Condition, Sort } from './row-store.js';

/** The row's own scalar field that it is sorted by, if one of `keys` has that field. */
export function indexedFieldOf(schema: TableSchema, { by }: Sort, keys = orderedIndexes(schema)): FieldId | undefined {
  if (!('via' in by) || by.via.length > 0 || by.operand.path) return undefined;
  const { field } = by.operand;
  const indexed = keys.some(({ fields }) => fields.includes(field));
  return indexed && valueClassOf(fieldById(schema, field).type) !== 'json' ? field : undefined;
}

function orderedIndexes({ primaryKey, uniqueKeys, foreignKeys, indexes }: TableSchema): { fields: FieldId[] }[] {
  return [primaryKey, ...uniqueKeys, ...foreignKeys, ...indexes.filter(({ method }) => method === 'btree')];
}

/** What is left of a filter once it is known whether a field is null. */
export function assuming(filter: Condition, field: FieldId, isNull: boolean): Condition {
  if ('terms' in filter) {
    const terms = filter.terms.map((term) => assuming(term, field, isNull));
    return filter.kind === 'and' ? allOf(terms) : anyOf(terms);
  }
  if (filter.kind === 'not') return not(assuming(filter.term, field, isNull));
  if (!('operand' in filter) || filter.operand.field !== field || filter.operand.path) return filter;
  if (filter.kind === 'isNull') return isNull ? ALWAYS : NEVER;
  return isNull ? NEVER : filter;
}
