// Values on their way between Varve, which keeps every digit, and Cerbos, which has only doubles.
import { PlanExpression, PlanExpressionValue, type PlanExpressionOperand, type Value } from '@cerbos/core';
import { isJsonObject, type Json } from '../contracts/json/json.js';
import { isNumeric } from '../contracts/json/numbers.js';
import { whyUnstorable } from '../contracts/json/storable.js';

export function toCerbosValue(value: Json): Value {
  if (Array.isArray(value)) return value.map(toCerbosValue);
  if (isJsonObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, toCerbosValue(member)]));
  }
  return isNumeric(value) ? Math.max(-Number.MAX_VALUE, Math.min(Number(value), Number.MAX_VALUE)) : value;
}

/** Whether it holds a number beyond 2^53, where a double no longer tells neighbours apart. */
export function isInexact(value: Json): boolean {
  if (isNumeric(value)) return Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER;
  return typeof value === 'object' && value !== null && Object.values(value).some(isInexact);
}

/** Undefined unless the node is a value that a store can be asked about. */
export function valueOf(node: PlanExpressionOperand): Json | undefined {
  const value = assemble(node);
  return value === undefined || isInexact(value) || whyUnstorable(value) ? undefined : value;
}

function assemble(node: PlanExpressionOperand): Json | undefined {
  if (node instanceof PlanExpressionValue) return node.value;
  if (!(node instanceof PlanExpression) || !['list', 'struct', 'set-field'].includes(node.operator)) return undefined;
  const parts = node.operands.map(assemble);
  if (!parts.every((part) => part !== undefined)) return undefined;
  return node.operator === 'struct' ? Object.fromEntries(parts as [string, Json][]) : parts;
}

/** A timestamp in stored form, rounded down to the microsecond. */
export function instantOf(node: PlanExpressionOperand): { stored: string; isExact: boolean } | undefined {
  const [inner] = node instanceof PlanExpression && node.operator === 'timestamp' ? node.operands : [];
  if (inner instanceof PlanExpression) return instantOf(inner);
  const text = inner instanceof PlanExpressionValue ? inner.value : undefined;
  const [, seconds, fraction = '', zone] = (typeof text === 'string' && /^(.{19})(?:\.(\d+))?(.+)$/.exec(text)) || [];
  const time = new Date(`${seconds}${zone}`);
  if (Number.isNaN(time.getTime())) return undefined;
  return {
    stored: `${time.toISOString().slice(0, 19)}.${fraction.padEnd(6, '0').slice(0, 6)}Z`,
    isExact: !/[1-9]/.test(fraction.slice(6)),
  };
}
