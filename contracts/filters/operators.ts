import { badRequest } from '../errors.js';
import type { ArrayTest, Comparison, TextTest } from './filter.js';

type Meaning =
  | { test: 'compare'; comparison: Comparison }
  | { test: 'text'; how: TextTest; ignoreCase: boolean }
  | { test: 'array'; how: ArrayTest }
  | { test: 'in' | 'inAnyCase' | 'between' | 'null' | 'element' | 'search' };

export type Operator = Meaning & { name: string; negated: boolean };

const OPERATORS = new Map<string, Operator>();

function define(name: string, meaning: Meaning, negation?: string): void {
  OPERATORS.set(name, { ...meaning, name, negated: false });
  if (negation) OPERATORS.set(negation, { ...meaning, name: negation, negated: true });
}

define('eq', { test: 'compare', comparison: 'eq' }, 'ne');
for (const comparison of ['gt', 'gte', 'lt', 'lte'] as const) define(comparison, { test: 'compare', comparison });
for (const test of ['in', 'between', 'null'] as const) define(test, { test }, `n${test}`);
define('ina', { test: 'inAnyCase' }, 'nina');
for (const how of ['contains', 'startsWith', 'endsWith'] as const) {
  const name = how.toLowerCase();
  define(name, { test: 'text', how, ignoreCase: true }, `n${name}`);
  define(`i${name}`, { test: 'text', how, ignoreCase: true }, `ni${name}`);
  define(`${name}s`, { test: 'text', how, ignoreCase: false }, `n${name}s`);
}
define('like', { test: 'text', how: 'like', ignoreCase: false }, 'nlike');
define('ilike', { test: 'text', how: 'like', ignoreCase: true }, 'nilike');
define('acontains', { test: 'array', how: 'containsAll' }, 'nacontains');
define('acontainedby', { test: 'array', how: 'containedBy' }, 'nacontainedby');
define('aoverlap', { test: 'array', how: 'overlaps' }, 'naoverlap');
define('aelement', { test: 'element' }, 'naelement');
define('search', { test: 'search' });

const RANGE_OPERATOR = /^n?r(?:contains|containedby|overlaps|adjacent|strictleft|strictright)$/;

/** `where` is the key or field that the operator came with. */
export function operatorNamed(name: string, where: string): Operator {
  const operator = OPERATORS.get(name);
  if (operator) return operator;
  if (RANGE_OPERATOR.test(name)) throw badRequest(`Range operators are not offered: '${name}' in '${where}'`);
  if (name === 'vector_near') throw badRequest(`Vector search is not offered: '${name}' in '${where}'`);
  throw badRequest(`Unknown operator '${name}' in '${where}'`);
}

/** Cuts `price__gte` at its last `__`. */
export function splitOperator(key: string): [name: string, operator: string] | undefined {
  const cut = key.lastIndexOf('__');
  return cut > 0 && cut + 2 < key.length ? [key.slice(0, cut), key.slice(cut + 2)] : undefined;
}
