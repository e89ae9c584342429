// The filter tree's meaning. Each provider's compiler must agree with it on every row.
import { sameJson, type Json } from '../json/json.js';
import type { Values } from '../records/row.js';
import type { ArrayTest, Comparison, Filter } from './filter.js';
import { foldCase, passesTextTest } from './text.js';
import { compareScalars, valueAt } from './values.js';

export function matches(filter: Filter, values: Values): boolean {
  switch (filter.kind) {
    case 'constant':
      return filter.value;
    case 'and':
      return filter.terms.every((term) => matches(term, values));
    case 'or':
      return filter.terms.some((term) => matches(term, values));
    case 'not':
      return !matches(filter.term, values);
    case 'isNull':
      return valueAt(values, filter.operand) === null;
    case 'compare':
      return compares(valueAt(values, filter.operand), filter.comparison, filter.value);
    case 'compareFields':
      return compares(valueAt(values, filter.operand), filter.comparison, valueAt(values, filter.other));
    case 'in':
      return has(filter.values, valueAt(values, filter.operand));
    case 'text': {
      const subject = valueAt(values, filter.operand);
      if (typeof subject !== 'string') return false;
      return filter.ignoreCase
        ? passesTextTest(foldCase(subject), filter.test, foldCase(filter.text))
        : passesTextTest(subject, filter.test, filter.text);
    }
    case 'array': {
      const subject = valueAt(values, filter.operand);
      return Array.isArray(subject) && passesArrayTest(subject, filter.test, filter.values);
    }
  }
}

function equals(left: Json, right: Json): boolean {
  if (left === null || right === null) return false;
  return typeof left === 'object' && typeof right === 'object' ? sameJson(left, right) : left === right;
}

function has(list: readonly Json[], value: Json): boolean {
  return list.some((member) => equals(member, value));
}

function compares(left: Json, comparison: Comparison, right: Json): boolean {
  if (comparison === 'eq') return equals(left, right);
  const order = compareScalars(left, right);
  if (order === undefined) return false;
  if (order === 0) return comparison === 'gte' || comparison === 'lte';
  return order > 0 === (comparison === 'gt' || comparison === 'gte');
}

function passesArrayTest(elements: readonly Json[], test: ArrayTest, values: readonly Json[]): boolean {
  switch (test) {
    case 'containsAll':
      return values.every((value) => has(elements, value));
    case 'overlaps':
      return values.some((value) => has(elements, value));
    case 'containedBy':
      return elements.every((element) => has(values, element));
  }
}
