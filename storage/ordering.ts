// What the compilers need to read from an index, though nulls come last in both directions.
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

/** Then its matches can be counted without visiting their rows. */
export function isWithinOneIndex(schema: TableSchema, filter: Condition): boolean {
  const reads = (term: Condition, fields: readonly FieldId[]): boolean => {
    if ('terms' in term) return term.terms.every((inner) => reads(inner, fields));
    if (term.kind === 'not') return reads(term.term, fields);
    return 'operand' in term && term.kind !== 'compareFields' && fields.includes(term.operand.field);
  };
  return orderedIndexes(schema).some(({ fields }) => reads(filter, fields));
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
