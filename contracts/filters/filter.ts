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

/** A test that a row's own values cannot settle. Only reads have these. */
export interface Extension {
  kind: 'related' | 'search';
}

/** Values are in stored form, and never null. Against JSON, a value matches only a stored value of its own type. */
export type Filter<Extra extends Extension = never> =
  | { kind: 'constant'; value: boolean }
  | { kind: 'and' | 'or'; terms: Filter<Extra>[] }
  | { kind: 'not'; term: Filter<Extra> }
  | { kind: 'isNull'; operand: Operand }
  | { kind: 'compare'; operand: Operand; comparison: Comparison; value: Json }
  | { kind: 'compareFields'; operand: Operand; comparison: Comparison; other: Operand }
  | { kind: 'in'; operand: Operand; values: Json[] }
  | { kind: 'text'; operand: Operand; test: TextTest; text: string; ignoreCase: boolean }
  | { kind: 'array'; operand: Operand; test: ArrayTest; values: Json[] }
  | Extra;

type AnyFilter = Filter<Extension>;

export const ALWAYS: Filter = { kind: 'constant', value: true };
export const NEVER: Filter = { kind: 'constant', value: false };

export function isAlways(filter: AnyFilter): boolean {
  return filter.kind === 'constant' && filter.value;
}

export function isNever(filter: AnyFilter): boolean {
  return filter.kind === 'constant' && !filter.value;
}

export function allOf(terms: readonly Filter[]): Filter;
export function allOf<Extra extends Extension>(terms: readonly Filter<Extra>[]): Filter<Extra>;
export function allOf(terms: readonly AnyFilter[]): AnyFilter {
  return terms.some(isNever) ? NEVER : join('and', terms, ALWAYS);
}

export function anyOf(terms: readonly Filter[]): Filter;
export function anyOf<Extra extends Extension>(terms: readonly Filter<Extra>[]): Filter<Extra>;
export function anyOf(terms: readonly AnyFilter[]): AnyFilter {
  return terms.some(isAlways) ? ALWAYS : join('or', terms, NEVER);
}

export function not(term: Filter): Filter;
export function not<Extra extends Extension>(term: Filter<Extra>): Filter<Extra>;
export function not(term: AnyFilter): AnyFilter {
  if (term.kind === 'constant') return term.value ? NEVER : ALWAYS;
  return term.kind === 'not' ? term.term : { kind: 'not', term };
}

function join(kind: 'and' | 'or', terms: readonly AnyFilter[], whenEmpty: Filter): AnyFilter {
  const flat: AnyFilter[] = [];
  for (const term of terms) {
    if (term.kind === kind) for (const inner of term.terms) flat.push(inner);
    else if (term.kind !== 'constant') flat.push(term);
  }
  return flat.length > 1 ? { kind, terms: flat } : (flat[0] ?? whenEmpty);
}

/** The keys of a row's values that a filter looks at. */
export function fieldsIn(filter: Filter): string[] {
  if ('terms' in filter) return filter.terms.flatMap(fieldsIn);
  if (filter.kind === 'not') return fieldsIn(filter.term);
  if (filter.kind === 'constant') return [];
  return filter.kind === 'compareFields' ? [filter.operand.field, filter.other.field] : [filter.operand.field];
}
