import { valueClassOf, type Field } from '../../contracts/schema/table-schema.js';
import { COLUMN_TYPES, type Relation } from './layout.js';

/**
 * A declared field as a typed SQL expression. Indexes and queries both use it, so that they match to the letter.
 * In a document, dates and times stay text, which sorts the same and, unlike a cast to a date, can be indexed.
 */
export function fieldExpression(form: Relation['form'], field: Field, alias?: string): string {
  const prefix = alias ? `${alias}.` : '';
  if (form === 'columns') return prefix + field.id;
  switch (valueClassOf(field.type)) {
    case 'text':
      return `((${prefix}data ->> '${field.id}') COLLATE "C")`;
    case 'json':
      return `(${prefix}data -> '${field.id}')`;
    case 'number':
    case 'boolean':
      return `((${prefix}data -> '${field.id}')::${COLUMN_TYPES[field.type]})`;
  }
}
