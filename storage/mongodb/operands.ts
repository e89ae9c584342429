import type { Document } from 'mongodb';
import type { Operand } from '../../contracts/filters/filter.js';
import { isArrayIndex } from '../../contracts/filters/values.js';
import { findField, valueClassOf, type TableSchema, type ValueClass } from '../../contracts/schema/table-schema.js';
import { escapeKey } from './documents.js';

/** MongoDB could not give the answer that the other providers give. The table's history can. */
export class BeyondMongo extends Error {}

/** Each step nests the expression deeper, and a command may nest only so far. */
const LONGEST_PATH = 16;

export type Expression = Document | string | number | boolean | null;

export function classOf(schema: TableSchema, { field, path }: Operand): ValueClass {
  const declared = path?.length ? undefined : findField(schema, field);
  return declared ? valueClassOf(declared.type) : 'json';
}

/** For an index, or a test that only narrows: MongoDB also follows a dotted path into each element of an array. */
export function dottedPath({ field, path = [] }: Operand): string | undefined {
  // It may take any run of digits for a position, and an index refuses a document in which that is ambiguous.
  const hasDigits = path.some((segment) => /^\d+$/.test(segment));
  return hasDigits || path.length > LONGEST_PATH ? undefined : [field, ...path].map(escapeKey).join('.');
}

/** Null where the field or the path leads nowhere. `prefix` leads to the document, if it is inside another. */
export function valueExpression({ field, path = [] }: Operand, prefix = ''): Expression {
  if (path.length > LONGEST_PATH) throw new BeyondMongo('The path is too long');
  const found = path.reduce<Expression>(
    (outer, segment) => {
      const member = { $cond: [hasType('$$it', 'object'), `$$it.${escapeKey(segment)}`, null] };
      const element = { $arrayElemAt: ['$$it', Number(segment)] };
      return using(outer, isArrayIndex(segment) ? { $cond: [{ $isArray: '$$it' }, element, member] } : member);
    },
    `$${prefix}${escapeKey(field)}`,
  );
  return { $ifNull: [found, null] };
}

/** In `body`, the value is `$$it`. */
export function using(value: Expression, body: Expression): Document {
  return { $let: { vars: { it: value }, in: body } };
}

export function hasType(value: Expression, ...types: string[]): Document {
  return { $in: [{ $type: value }, types] };
}

export const TYPES_OF_CLASS = {
  number: ['int', 'long', 'decimal'],
  text: ['string'],
  boolean: ['bool'],
  json: ['object', 'array'],
} satisfies Record<ValueClass, string[]>;

/** MongoDB orders numbers before strings before booleans, as Varve does. Objects and arrays become null. */
export function scalarOf(value: Expression): Document {
  return using(value, { $cond: [hasType('$$it', ...TYPES_OF_CLASS.json), null, '$$it'] });
}
