// The one filter tree. Its logic has two values: a test on null is false, and `not` is the plain complement.
import type { Json } from '../json/json.js';

/** A key of a row's values, and a path into it when that holds JSON. */
export interface Operand {
  field: string;
  path?: string[];
}

export type Comparison = 'eq' | 'gt' | 'gte' | 'lt' | 'lte';
export type TextTest = 'equals' | 'contains' | 'startsWith' | 'endsWith' | 'like';
export type ArrayTest = 'containsAll' | 'containedBy' | 'overlaps';

/** Values are in stored form, and never null. Against JSON, a value matches only a stored value of its own type. */
export type Filter =
  | { kind: 'constant'; value: boolean }
  | { kind: 'and' | 'or'; terms: Filter[] }
  | { kind: 'not'; term: Filter }
  | { kind: 'isNull'; operand: Operand }
  | { kind: 'compare'; operand: Operand; comparison: Comparison; value: Json }
  | { kind: 'compareFields'; operand: Operand; comparison: Comparison; other: Operand }
  | { kind: 'in'; operand: Operand; values: Json[] }
  | { kind: 'text'; operand: Operand; test: TextTest; text: string; ignoreCase: boolean }
  | { kind: 'array'; operand: Operand; test: ArrayTest; values: Json[] };

export const ALWAYS: Filter = { kind: 'constant', value: true };
export const NEVER: Filter = { kind: 'constant', value: false };

export function isAlways(filter: Filter): boolean {
  return filter.kind === 'constant' && filter.value;
}

export function isNever(filter: Filter): boolean {
  return filter.kind === 'constant' && !filter.value;
}

export function allOf(terms: readonly Filter[]): Filter {
  return terms.some(isNever) ? NEVER : join('and', terms, ALWAYS);
}

export function anyOf(terms: readonly Filter[]): Filter {
  return terms.some(isAlways) ? ALWAYS : join('or', terms, NEVER);
}

export function not(term: Filter): Filter {
  if (term.kind === 'constant') return term.value ? NEVER : ALWAYS;
  return term.kind === 'not' ? term.term : { kind: 'not', term };
}

function join(kind: 'and' | 'or', terms: readonly Filter[], whenEmpty: Filter): Filter {
  const flat = terms.flatMap((term) => (term.kind === 'constant' ? [] : term.kind === kind ? term.terms : [term]));
  return flat.length > 1 ? { kind, terms: flat } : (flat[0] ?? whenEmpty);
}
