// Turns a policy's condition into one expression over `P` and `R` alone, with its variables and constants filled in.
import type { Condition, Match, PolicyDefinition } from '../../contracts/access/policies.js';
import { getOwn, isJsonObject, type Json } from '../../contracts/json/json.js';
import { isNumeric } from '../../contracts/json/numbers.js';
import {
  ConditionError,
  childrenOf,
  literal,
  mapChildren,
  named,
  numberLiteral,
  operator,
  parseExpression,
  pathOf,
  select,
  someNode,
  type Expression,
} from './expression.js';
import { print } from './print.js';

/** Keys of `P.attr` that Varve fills in. */
export const OWN_ATTRIBUTES = { roles: 'varve:roles', held: 'varve:held', inexact: 'varve:inexact' } as const;

/** For all the conditions of a policy together. */
export const MOST_POLICY_SIZE = 500_000;

const SIZE_OF_NODE = 4;
// Both leave room below Cerbos's own limits for what the compiler wraps around a test.
const MOST_SIZE = 40_000;
const MOST_DEPTH = 100;
const MOST_NESTED_LOOPS = 2;
const MOST_NESTED_VARIABLES = 16;
const LOOPS = /^(all|exists|exists_one|existsOne|map|filter|sortBy|transform\w+)$/;
const SHORT_NAMES = new Map([
  ['request.resource', 'R'],
  ['request.principal', 'P'],
  ['variables', 'V'],
  ['constants', 'C'],
]);
// `cel.bind` could give `R` another meaning, and `lists.range` could stall a Cerbos that tenants share.
const OUT_OF_REACH = new Set(['R', 'P', 'V', 'C', 'G', 'globals', 'request', 'runtime', 'cel', 'lists']);

export function ownAttribute(name: keyof typeof OWN_ATTRIBUTES): Expression {
  return operator('[]', select(named('P'), 'attr'), literal(OWN_ATTRIBUTES[name]));
}

const expanded = new WeakMap<object, { expression: Expression; size: number }>();

export function expandCondition(condition: NonNullable<Condition>, definition: PolicyDefinition): Expression {
  return expansionOf(condition, definition).expression;
}

/** About how many characters the condition comes to. */
export function sizeOfCondition(condition: Condition, definition: PolicyDefinition): number {
  return condition ? expansionOf(condition, definition).size : 0;
}

function expansionOf(
  condition: NonNullable<Condition>,
  definition: PolicyDefinition,
): { expression: Expression; size: number } {
  const known = expanded.get(condition);
  if (known) return known;
  let size = 0;

  function expand(node: Expression, within: readonly string[], depth = 0): Expression {
    size += SIZE_OF_NODE + ownText(node).length;
    if (size > MOST_SIZE) throw new ConditionError('the condition is too long once its variables are filled in');
    if (depth > MOST_DEPTH) throw new ConditionError(`the condition is nested more than ${MOST_DEPTH} deep`);
    const [root, key, ...rest] = shortPathOf(node) ?? [];
    if (root === undefined || rest.length > 0) {
      return keepInexactPresent(mapChildren(node, (child) => expand(child, within, depth + 1)));
    }
    if (root === 'V' && key !== undefined) return expand(variable(definition, key, within), [...within, key], depth);
    if (root === 'C' && key !== undefined) return expand(constant(definition, key), within, depth);
    if (root === 'P' && key === 'roles') return ownAttribute('roles');
    if (root === 'P' || root === 'R') {
      if (key === 'id' || key === 'attr') return select(named(root), key);
    } else if (!OUT_OF_REACH.has(root)) {
      return node;
    }
    throw new ConditionError(`\`${print(node)}\` is not available: use P.id, P.roles, P.attr, R.id, R.attr, V or C`);
  }

  const expression = expand(joinMatch(condition.match), []);
  if (nestedLoops(expression) > MOST_NESTED_LOOPS) {
    throw new ConditionError(`loops such as exists() and map() may be nested only ${MOST_NESTED_LOOPS} deep`);
  }
  expanded.set(condition, { expression, size });
  return { expression, size };
}

function ownText(node: Expression): string {
  return 'text' in node ? node.text : 'key' in node ? node.key : node.name;
}

/** Like `pathOf`, with `request.resource` spelled `R`, and so on. */
export function shortPathOf(expression: Expression): string[] | undefined {
  const path = pathOf(expression);
  if (!path) return undefined;
  const length = path[0] === 'request' ? 2 : 1;
  const short = SHORT_NAMES.get(path.slice(0, length).join('.'));
  return short === undefined ? path : [short, ...path.slice(length)];
}

export function mentionsResource(expression: Expression): boolean {
  return someNode(expression, (node) => node.kind === 'name' && node.name === 'R');
}

/** Whether it can come to true or false, and not to an error, because an attribute of the resource is absent. */
export function noticesAbsence(expression: Expression): boolean {
  if (expression.kind === 'function' && expression.name === 'has') return mentionsResource(expression);
  const path = pathOf(expression);
  return path ? path.join('.') === 'R.attr' : childrenOf(expression).some(noticesAbsence);
}

export function mentionsTime(expression: Expression): boolean {
  return someNode(expression, (node) => 'args' in node && (node.name === 'now' || node.name === 'timeSince'));
}

function joinMatch(match: Match): Expression {
  if ('expr' in match) return parseExpression(match.expr);
  if ('all' in match) return operator('&&', ...match.all.of.map(joinMatch));
  if ('any' in match) return operator('||', ...match.any.of.map(joinMatch));
  return operator('!_', operator('||', ...match.none.of.map(joinMatch)));
}

function variable({ variables = {} }: PolicyDefinition, name: string, within: readonly string[]): Expression {
  const source = getOwn(variables, name);
  if (typeof source !== 'string') throw new ConditionError(`the variable '${name}' is not defined`);
  if (within.includes(name)) throw new ConditionError(`the variable '${name}' is defined in terms of itself`);
  if (within.length >= MOST_NESTED_VARIABLES) throw new ConditionError('the variables are nested too deeply');
  const expression = parseExpression(source);
  if (shortPathOf(expression)?.join('.') !== 'R.attr') return expression;
  throw new ConditionError(`the variable '${name}' must name a field, not all of R.attr`);
}

function constant({ constants = {} }: PolicyDefinition, name: string): Expression {
  const value = getOwn(constants, name);
  if (value === undefined) throw new ConditionError(`the constant '${name}' is not defined`);
  return valueExpression(value);
}

function valueExpression(value: Json): Expression {
  if (Array.isArray(value)) return { kind: 'operator', name: 'list', args: value.map(valueExpression) };
  if (isJsonObject(value))
    return { kind: 'operator', name: 'map', args: Object.entries(value).flat().map(valueExpression) };
  if (!isNumeric(value)) return literal(value);
  // Cerbos reads every number of a constant as a double.
  const text = String(value);
  return numberLiteral(Number(text), /[.e]/.test(text) ? text : `${text}.0`);
}

/** An attribute that Cerbos would round is left out, so that tests on it fail. It must not pass for absent. */
function keepInexactPresent(node: Expression): Expression {
  const [first, second] = childrenOf(node);
  const isAttributes = (part?: Expression): boolean => part !== undefined && pathOf(part)?.join('.') === 'P.attr';
  const orInexact = (key: Expression): Expression => operator('||', node, operator('in', key, ownAttribute('inexact')));
  if (node.kind === 'function' && node.name === 'has' && first?.kind === 'select' && isAttributes(first.target)) {
    return orInexact(literal(first.key));
  }
  const asksForKey = node.kind === 'operator' && node.name === 'in' && isAttributes(second);
  return asksForKey && first?.kind === 'literal' ? orInexact(first) : node;
}

function nestedLoops(expression: Expression): number {
  const [first = 0, ...rest] = childrenOf(expression).map(nestedLoops);
  const own = expression.kind === 'method' && LOOPS.test(expression.name) ? 1 : 0;
  return Math.max(first, own + Math.max(0, ...rest));
}
