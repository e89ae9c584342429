// The tests on a row that can become a filter. `plan-filter.ts` translates exactly these.
import type { Operand } from '../contracts/filters/filter.js';
import { valueClassOf, type FieldType, type ValueClass } from '../contracts/schema/table-schema.js';
import { mentionsResource } from './cel/condition.js';
import {
  ConditionError,
  call,
  childrenOf,
  literal,
  named,
  operator,
  pathOf,
  select,
  type Expression,
} from './cel/expression.js';
import type { PreparedTest } from './cel/match.js';
import { print } from './cel/print.js';

/** A value of a row that Cerbos knows as one attribute. */
export interface Slot {
  operand: Operand;
  /** `any` for an undeclared field, and for a place inside JSON. */
  type: FieldType;
  /** The value counts as null unless it is a list. CEL would otherwise look among an object's keys. */
  asList?: true;
}

export interface RowNames {
  /** Takes what follows `R`, such as `attr`, `address`, `city`. */
  slotAt(path: readonly string[]): Slot;
  /** The slot's name under `R.attr`. */
  attributeFor(slot: Slot): string;
}

const FLIPPED: Readonly<Record<string, string>> = {
  '==': '==',
  '!=': '!=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

const WHAT_FIELDS_CAN_DO =
  'a field can only be compared, or used with in, startsWith, endsWith, contains, hasIntersection or isSubset';
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
const TEXT_TESTS = new Set(['startsWith', 'endsWith', 'contains']);
const LIST_TESTS = new Set(['hasIntersection', 'has_intersection', 'isSubset', 'is_subset']);

export function prepareRowTest(test: Expression, names: RowNames): PreparedTest {
  function refuse(reason: string): never {
    throw new ConditionError(`\`${print(test)}\` cannot become a filter: ${reason}`);
  }

  function slotOf(node: Expression): Slot {
    const [root, ...path] = pathOf(node) ?? [];
    if (root === 'R') return names.slotAt(path);
    return refuse(WHAT_FIELDS_CAN_DO);
  }

  function attribute(slot: Slot): Expression {
    return select(select(named('R'), 'attr'), names.attributeFor(slot));
  }

  function field(node: Expression, wanted: ValueClass, noun: string): Slot {
    const slot = slotOf(node);
    const fits = slot.type === 'any' || (valueClassOf(slot.type) === wanted && !/^(datetime|object)$/.test(slot.type));
    return fits ? slot : refuse(`${print(node)} is of type ${slot.type}, where ${noun} is needed`);
  }

  function list(node: Expression): Expression {
    return mentionsResource(node) ? attribute({ ...field(node, 'json', 'a list'), asList: true }) : untyped(node);
  }

  function comparison(name: string, left: Expression, right: Expression): Expression {
    const flipped = FLIPPED[name] ?? name;
    if (!mentionsResource(left)) return comparison(flipped, right, left);
    const age = soleArgument(left, 'timeSince');
    if (age && mentionsResource(right)) refuse('timeSince() can be compared only with a duration');
    if (age) return comparison(flipped, age, operator('-', call('now'), untyped(right)));

    const [own, other] = [left, right].filter(mentionsResource).map((side) => {
      const instant = soleArgument(side, 'timestamp');
      const slot = slotOf(instant ?? side);
      return instant && slot.type !== 'datetime' ? refuse('timestamp() takes a datetime field') : slot;
    }) as [Slot, Slot?];
    if (other && sortOf(own) !== sortOf(other)) refuse(`it compares a field of type ${own.type} with ${other.type}`);
    const isNullTest = right.kind === 'literal' && right.value === null;
    if (own.type !== 'datetime' || isNullTest) return operator(name, attribute(own), other ? attribute(other) : right);
    if (right.kind === 'literal' && !INSTANT.test(String(right.value)))
      refuse('a time is written like 2030-01-31T12:00:00Z');
    return operator(
      name,
      call('timestamp', attribute(own)),
      call('timestamp', other ? attribute(other) : notConstant(right)),
    );
  }

  if (!('args' in test) || pathOf(test)) return { test: attribute(field(test, 'boolean', 'true or false')) };
  const [first, second] = childrenOf(test);
  if (test.name === 'has') refuse('every field is present, so compare it with null');
  if (!first || !second || test.args.length > 2) refuse(WHAT_FIELDS_CAN_DO);
  if (Object.hasOwn(FLIPPED, test.name)) return { test: comparison(test.name, first, second) };
  if (mentionsResource(first) && mentionsResource(second)) refuse('only a comparison can take two fields');

  if (test.name === 'in') {
    if (mentionsResource(second))
      return { test: operator('in', first, list(second)), guard: nullGuard(operator('list', first)) };
    const slot = slotOf(first);
    if (slot.type === 'datetime') refuse('a datetime field can only be compared');
    return { test: operator('in', attribute(slot), second), guard: collectionGuard(second) };
  }
  if (LIST_TESTS.has(test.name)) {
    const args: [Expression, Expression] = [list(first), list(second)];
    return {
      test: /subset/i.test(test.name) ? { kind: 'method', name: 'isSubset', args } : call('hasIntersection', ...args),
      guard: nullGuard(mentionsResource(first) ? second : first),
    };
  }
  if (test.kind === 'method' && TEXT_TESTS.has(test.name) && mentionsResource(first)) {
    return { test: { ...test, args: [attribute(field(first, 'text', 'text')), second] } };
  }
  return refuse(WHAT_FIELDS_CAN_DO);
}

/** Cerbos plans `x in "a"` as `x == "a"`, although it cannot evaluate it. */
function collectionGuard(collection: Expression): Expression | undefined {
  if (collection.kind === 'operator' && collection.name === 'list') return undefined;
  const type = call('type', untyped(collection));
  return operator('||', operator('==', type, named('list')), operator('==', type, named('map')));
}

/** No filter looks for null in a row's list, so a check of one row must not either. */
function nullGuard(sought: Expression): Expression {
  return operator('!_', operator('in', untyped(literal(null)), untyped(sought)));
}

/** Cerbos's compiler has seen the test only as it was written, so what is added around a value must always compile. */
function untyped(value: Expression): Expression {
  return call('dyn', value);
}

/** Cerbos converts a constant beforehand, and skips the whole rule if that fails. */
function notConstant(value: Expression): Expression {
  return operator('?:', operator('==', select(named('P'), 'id'), literal('')), untyped(literal(null)), untyped(value));
}

function soleArgument(node: Expression, name: string): Expression | undefined {
  return 'args' in node && node.name === name && node.args.length === 1 ? node.args[0] : undefined;
}

function sortOf({ type }: Slot): string {
  return type === 'datetime' ? type : valueClassOf(type);
}
