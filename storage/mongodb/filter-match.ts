// Compiles the filter tree. A scalar field is tested directly, which an index can serve. JSON is tested by an
// expression, since a direct test would also look inside arrays. No value is ever in a place where it could be read
// as an operator or a path.
import type { Document } from 'mongodb';
import type { Extension, Filter, Operand } from '../../contracts/filters/filter.js';
import { classOfValue } from '../../contracts/filters/values.js';
import type { Json } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { toBson } from './documents.js';
import { BeyondMongo, classOf, dottedPath, hasType, TYPES_OF_CLASS, using, valueExpression } from './operands.js';
import { regexOf } from './text-regex.js';

type Test<Kind extends Filter['kind']> = Extract<Filter, { kind: Kind }>;

const NOTHING = { $expr: false };

export function filterMatch(
  filter: Filter<Extension>,
  schema: TableSchema,
  extend: (extension: Extension) => Document = ({ kind }) => {
    throw new Error(`A plain filter cannot hold a ${kind} test`);
  },
): Document {
  const compile = (term: Filter<Extension>): Document => {
    switch (term.kind) {
      case 'constant':
        return term.value ? {} : NOTHING;
      case 'and':
      case 'or':
        if (term.terms.length === 0) return term.kind === 'and' ? {} : NOTHING;
        return { [`$${term.kind}`]: term.terms.map(compile) };
      case 'not':
        return term.term.kind === 'isNull'
          ? nullMatch(term.term.operand, '$ne', schema)
          : { $nor: [compile(term.term)] };
      case 'isNull':
        return nullMatch(term.operand, '$eq', schema);
      case 'compare':
        return term.comparison === 'eq' ? inMatch(term.operand, [term.value], schema) : rangeMatch(term, schema);
      case 'compareFields':
        return fieldsMatch(term);
      case 'in':
        return inMatch(term.operand, term.values, schema);
      case 'text':
        return textMatch(term, schema);
      case 'array':
        return arrayMatch(term);
      case 'related':
      case 'search':
        return extend(term);
    }
  };
  return compile(filter);
}

function bound(value: Json): unknown {
  const reason = whyUnstorable(value);
  if (reason) throw new BeyondMongo(`A value ${reason}`);
  return toBson(value);
}

function expressionOn(operand: Operand, test: Document): Document {
  return { $expr: using(valueExpression(operand), test) };
}

function nullMatch(operand: Operand, operator: '$eq' | '$ne', schema: TableSchema): Document {
  if (classOf(schema, operand) === 'json') return expressionOn(operand, { [operator]: ['$$it', null] });
  return { [operand.field]: { [operator]: null } };
}

function inMatch(operand: Operand, values: readonly Json[], schema: TableSchema): Document {
  const valueClass = classOf(schema, operand);
  if (valueClass !== 'json') {
    return { [operand.field]: { $in: values.filter((value) => classOfValue(value) === valueClass).map(bound) } };
  }
  return {
    ...narrowing(operand, values),
    ...expressionOn(operand, { $in: ['$$it', { $literal: values.map(bound) }] }),
  };
}

/** Lets an index serve a test that can only hold where the operand is one of `values`, or an array with one. */
function narrowing(operand: Operand, values: readonly Json[]): Document {
  const path = dottedPath(operand);
  if (path === undefined || values.some((value) => classOfValue(value) === 'json')) return {};
  return { [path]: { $in: values.map(bound) } };
}

function rangeMatch({ operand, comparison, value }: Test<'compare'>, schema: TableSchema): Document {
  const [subjectClass, valueClass] = [classOf(schema, operand), classOfValue(value)];
  if (valueClass === 'json') return NOTHING;
  const direct = { [`$${comparison}`]: bound(value) };
  if (subjectClass !== 'json') return subjectClass === valueClass ? { [operand.field]: direct } : NOTHING;
  const path = dottedPath(operand);
  const test = { [`$${comparison}`]: ['$$it', { $literal: bound(value) }] };
  return {
    ...(path !== undefined && { [path]: direct }),
    ...expressionOn(operand, { $and: [hasType('$$it', ...TYPES_OF_CLASS[valueClass]), test] }),
  };
}

function fieldsMatch({ operand, comparison, other }: Test<'compareFields'>): Document {
  const { number, text, boolean } = TYPES_OF_CLASS;
  const alike = [number, text, boolean].map((types) => ({
    $and: [hasType('$$one', ...types), hasType('$$other', ...types)],
  }));
  const comparable = comparison === 'eq' ? { $ne: ['$$one', null] } : { $or: alike };
  const vars = { one: valueExpression(operand), other: valueExpression(other) };
  return { $expr: { $let: { vars, in: { $and: [comparable, { [`$${comparison}`]: ['$$one', '$$other'] }] } } } };
}

function textMatch({ operand, test, text, ignoreCase }: Test<'text'>, schema: TableSchema): Document {
  const valueClass = classOf(schema, operand);
  const regex = regexOf(test, text, ignoreCase);
  if (valueClass !== 'json') return valueClass === 'text' ? { [operand.field]: { $regex: regex } } : NOTHING;
  const found = { $regexMatch: { input: '$$it', regex: { $literal: regex } } };
  return expressionOn(operand, { $cond: [hasType('$$it', 'string'), found, false] });
}

function arrayMatch({ operand, test, values }: Test<'array'>): Document {
  const given = { $literal: values.map(bound) };
  const passes = {
    containsAll: { $setIsSubset: [given, '$$it'] },
    containedBy: { $setIsSubset: ['$$it', given] },
    overlaps: { $gt: [{ $size: { $setIntersection: ['$$it', given] } }, 0] },
  }[test];
  return {
    ...(test !== 'containedBy' && values.length > 0 && narrowing(operand, values)),
    ...expressionOn(operand, { $cond: [{ $isArray: '$$it' }, passes, false] }),
  };
}
