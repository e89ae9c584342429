// A Cerbos plan as a filter. CEL has a third outcome, an error, and the filter tree has not. So each part is translated
// as "comes out true" or as "comes out false", and a row on which it fails is in neither.
import { PlanExpression, PlanExpressionValue, type PlanExpressionOperand } from '@cerbos/core';
import { ALWAYS, NEVER, allOf, anyOf, not, type ArrayTest, type Filter } from '../contracts/filters/filter.js';
import { classOfValue } from '../contracts/filters/values.js';
import type { Json } from '../contracts/json/json.js';
import { valueClassOf } from '../contracts/schema/table-schema.js';
import { instantOf, valueOf } from './plan-values.js';
import type { Slot } from './row-tests.js';

/** The rows on which a test is true, and those on which it is false. */
type Outcomes = readonly [whenTrue: Filter, whenFalse: Filter];
type Order = 'gt' | 'gte' | 'lt' | 'lte';
type Slots = ReadonlyMap<string, Slot>;

const FAILS: Outcomes = [NEVER, NEVER];
const ORDERS: Readonly<Record<string, Order>> = { gt: 'gt', ge: 'gte', lt: 'lt', le: 'lte' };
const OPPOSITE = { gt: 'lte', gte: 'lt', lt: 'gte', lte: 'gt' } as const;

export function filterOfPlan(plan: PlanExpressionOperand, slots: Slots): Filter {
  return outcomesOf(plan, slots)[0];
}

function outcomesOf(node: PlanExpressionOperand, slots: Slots): Outcomes {
  if (node instanceof PlanExpressionValue) {
    return typeof node.value === 'boolean' ? where(ALWAYS, node.value ? ALWAYS : NEVER) : FAILS;
  }
  if (!(node instanceof PlanExpression)) {
    const slot = slotOf(node, slots);
    return slot ? [equals(slot, true), equals(slot, false)] : FAILS;
  }
  const { operator, operands } = node;
  if (operator === 'ne') return swap(outcomesOf(new PlanExpression('eq', operands), slots));
  if (operator !== 'and' && operator !== 'or' && operator !== 'not') return outcomesOfTest(node, slots);
  const parts = operands.map((operand) => outcomesOf(operand, slots));
  const [trues, falses] = [parts.map((part) => part[0]), parts.map((part) => part[1])];
  const conjunction: Outcomes = [allOf(trues), anyOf(falses)];
  return operator === 'or' ? [anyOf(trues), allOf(falses)] : operator === 'and' ? conjunction : swap(conjunction);
}

function outcomesOfTest({ operator, operands: [left, right] }: PlanExpression, slots: Slots): Outcomes {
  if (!left || !right) return FAILS;
  const [slot, other] = [slotOf(left, slots), slotOf(right, slots)];
  const isInstant = left instanceof PlanExpression && left.operator === 'timestamp';
  if (slot && other) return betweenFields(operator, slot, other, isInstant);
  if (slot && isInstant) return againstInstant(operator, slot, right);
  const value = valueOf(slot ? right : left);
  if (value === undefined) return FAILS;
  if (slot) return againstValue(operator, slot, value);
  if (other && operator === 'in') return onList(other, 'containsAll', [value]);
  if (other && operator === 'isSubset') return onList(other, 'containsAll', value);
  return other && operator === 'hasIntersection' ? onList(other, 'overlaps', value) : FAILS;
}

function againstValue(operator: string, slot: Slot, value: Json): Outcomes {
  const { operand } = slot;
  switch (operator) {
    case 'eq':
      return where(ALWAYS, equals(slot, value));
    case 'in': {
      if (!Array.isArray(value)) return FAILS;
      const values = value.filter((member) => member !== null && canHold(slot, member));
      const listed: Filter = values.length > 0 ? { kind: 'in', operand, values } : NEVER;
      return where(ALWAYS, anyOf([listed, value.includes(null) ? isNull(slot) : NEVER]));
    }
    case 'startsWith':
    case 'endsWith':
    case 'contains': {
      if (typeof value !== 'string') return FAILS;
      const isText: Filter = { kind: 'compare', operand, comparison: 'gte', value: '' };
      return where(isText, { kind: 'text', operand, test: operator, text: value, ignoreCase: false });
    }
    case 'hasIntersection':
      return onList(slot, 'overlaps', value);
    case 'isSubset':
      return onList(slot, 'containedBy', value);
    default:
      if (classOfValue(value) === 'json' || !canHold(slot, value)) return FAILS;
      return ordered(ORDERS[operator], (comparison) => ({ kind: 'compare', operand, comparison, value }));
  }
}

function againstInstant(operator: string, slot: Slot, node: PlanExpressionOperand): Outcomes {
  const instant = instantOf(node);
  if (!instant) return FAILS;
  const { stored, isExact } = instant;
  if (operator === 'eq') return where(not(isNull(slot)), isExact ? equals(slot, stored) : NEVER);
  // The instant lies just after `stored`, and no stored value lies between them.
  return againstValue(isExact ? operator : operator.startsWith('g') ? 'gt' : 'le', slot, stored);
}

function betweenFields(operator: string, slot: Slot, other: Slot, areInstants: boolean): Outcomes {
  const fields = { kind: 'compareFields', operand: slot.operand, other: other.operand } as const;
  if (operator !== 'eq') return ordered(ORDERS[operator], (comparison) => ({ ...fields, comparison }));
  const equal: Filter = { ...fields, comparison: 'eq' };
  const nulls = [isNull(slot), isNull(other)];
  return areInstants ? where(not(anyOf(nulls)), equal) : where(ALWAYS, anyOf([equal, allOf(nulls)]));
}

function onList({ operand }: Slot, test: ArrayTest, values: Json): Outcomes {
  if (!Array.isArray(values) || values.includes(null)) return FAILS;
  return where({ kind: 'array', operand, test: 'containsAll', values: [] }, { kind: 'array', operand, test, values });
}

function ordered(order: Order | undefined, filterFor: (order: Order) => Filter): Outcomes {
  return order ? [filterFor(order), filterFor(OPPOSITE[order])] : FAILS;
}

/** `holds` must imply `canBeEvaluated`. */
function where(canBeEvaluated: Filter, holds: Filter): Outcomes {
  return [holds, allOf([canBeEvaluated, not(holds)])];
}

function swap([whenTrue, whenFalse]: Outcomes): Outcomes {
  return [whenFalse, whenTrue];
}

function equals(slot: Slot, value: Json): Filter {
  if (value === null) return isNull(slot);
  return canHold(slot, value) ? { kind: 'compare', operand: slot.operand, comparison: 'eq', value } : NEVER;
}

function isNull({ operand }: Slot): Filter {
  return { kind: 'isNull', operand };
}

function canHold({ type }: Slot, value: Json): boolean {
  return valueClassOf(type) === 'json' || valueClassOf(type) === classOfValue(value);
}

function slotOf(node: PlanExpressionOperand, slots: Slots): Slot | undefined {
  const inner = node instanceof PlanExpression && node.operator === 'timestamp' ? node.operands[0] : node;
  return inner && 'name' in inner ? slots.get(inner.name.slice(inner.name.lastIndexOf('.') + 1)) : undefined;
}
