// The constraints that one value can be checked against by itself.
import { messageOf } from '../errors.js';
import { canonicalJson, isJsonObject, stringifyJson, type Json } from '../json/json.js';
import { Rejection, type FieldTypeRules, type Reader, type Source } from './field-types/field-type.js';
import { rulesOf } from './field-types/rules.js';
import { itemOf, type Item } from './field-types/structured.js';
import { compileJsonSchema } from './json-schema.js';
import { Pattern, TooCostly } from './pattern.js';
import { valueClassOf } from './table-schema.js';

/** Gives the reason that a stored value fails, if it does. */
export type Check = (value: Json) => string | undefined;

interface Subject extends Item {
  rules: FieldTypeRules;
  /** Reads a value that the constraint names, or throws. */
  read: (setting: Json) => Json;
}

/** Gives undefined if the constraint does not apply to the type, and throws if its setting is wrong. */
type Constraint = (setting: Json, subject: Subject) => Check | undefined;

const CHOICES_IN_MESSAGE = 20;

const CONSTRAINTS = new Map<string, Constraint>([
  ['minLength', lengthBound('at least', (excess) => excess >= 0)],
  ['maxLength', lengthBound('at most', (excess) => excess <= 0)],
  ['minimum', valueBound('at least', (order) => order >= 0)],
  ['maximum', valueBound('at most', (order) => order <= 0)],
  ['exclusiveMinimum', valueBound('greater than', (order) => order > 0)],
  ['exclusiveMaximum', valueBound('less than', (order) => order < 0)],
  ['pattern', pattern],
  ['enum', oneOf],
  ['jsonSchema', jsonSchema],
]);

export interface CompiledConstraints {
  checks: Check[];
  /** What is wrong with the constraints themselves. */
  faults: string[];
}

const compiled = new WeakMap<Item, CompiledConstraints>();

export function compileConstraints(field: Item): CompiledConstraints {
  let result = compiled.get(field);
  if (!result) compiled.set(field, (result = compile(field)));
  return result;
}

/** Reads a value of the field and holds it to the constraints. */
export function checkedReader(field: Item, source: Source): Reader {
  const read = rulesOf(field.type).reader(field.options, source);
  const { checks } = compileConstraints(field);
  if (checks.length === 0) return read;
  return (input) => {
    const value = read(input);
    const reason = value instanceof Rejection ? undefined : firstFailure(checks, value);
    return reason ? new Rejection(reason) : value;
  };
}

export function firstFailure(checks: readonly Check[], value: Json): string | undefined {
  for (const check of checks) {
    const reason = check(value);
    if (reason) return reason;
  }
  return undefined;
}

function compile({ type, options }: Item): CompiledConstraints {
  const rules = rulesOf(type);
  const reader = rules.reader(options, 'json');
  const read = (setting: Json): Json => {
    const value = reader(setting);
    if (value instanceof Rejection) throw new Error(`${stringifyJson(setting)} ${value.message}`);
    return value;
  };
  const result: CompiledConstraints = { checks: [], faults: [] };
  const add = (name: string, constraint: Constraint | undefined, setting: Json | undefined): void => {
    if (!constraint || setting === undefined || setting === null) return;
    try {
      const check = constraint(setting, { type, options, rules, read });
      if (check) result.checks.push(check);
      else result.faults.push(`${name} does not apply to the type ${type}`);
    } catch (error) {
      result.faults.push(`${name} is not valid: ${messageOf(error)}`);
    }
  };
  const constraints = isJsonObject(options.constraints) ? options.constraints : {};
  for (const [name, setting] of Object.entries(constraints)) add(name, CONSTRAINTS.get(name), setting);
  add('categories', (setting, subject) => oneOf(unlabelled(setting), subject), options.categories);
  add('arrayItem', eachItem, options.arrayItem);
  return result;
}

/** `categories` and `missingValues` may each be a list of `{value, label}`. */
export function unlabelled(list: Json): Json {
  return Array.isArray(list) ? list.map((entry) => (isJsonObject(entry) ? (entry.value ?? null) : entry)) : list;
}

function lengthBound(words: string, holds: (excess: number) => boolean): Constraint {
  return (bound, { type, rules: { length } }) => {
    if (typeof bound !== 'number' || !Number.isInteger(bound) || bound < 0)
      throw new Error('it must be a whole number');
    const message = `must have ${words} ${bound} ${type === 'string' ? 'character' : 'item'}${bound === 1 ? '' : 's'}`;
    return length && ((value) => (holds(length(value) - bound) ? undefined : message));
  };
}

function valueBound(words: string, holds: (order: number) => boolean): Constraint {
  return (setting, { rules: { compare }, read }) => {
    if (!compare) return undefined;
    const bound = read(setting);
    const message = `must be ${words} ${typeof setting === 'string' ? setting : stringifyJson(setting)}`;
    return (value) => (holds(compare(value, bound)) ? undefined : message);
  };
}

function pattern(setting: Json, { type }: Subject): Check | undefined {
  if (type !== 'string') return undefined;
  if (typeof setting !== 'string') throw new Error('it must be a string');
  const expression = new Pattern(setting);
  return (value) => {
    try {
      return expression.test(value as string, 'whole') ? undefined : `must match the pattern ${setting}`;
    } catch (error) {
      if (error instanceof TooCostly) return `would take too long to check against the pattern ${setting}`;
      throw error;
    }
  };
}

function oneOf(setting: Json, { read }: Subject): Check {
  if (!Array.isArray(setting) || setting.length === 0) throw new Error('it must be a list of at least one value');
  const allowed = new Set(setting.flatMap((choice) => (choice === null ? [] : canonicalJson(read(choice)))));
  const shown = setting.slice(0, CHOICES_IN_MESSAGE).map(stringifyJson).join(', ');
  const message = `must be one of ${shown}${setting.length > CHOICES_IN_MESSAGE ? '…' : ''}`;
  return (value) => (allowed.has(canonicalJson(value)) ? undefined : message);
}

function jsonSchema(setting: Json, { type }: Subject): Check | undefined {
  if (valueClassOf(type) !== 'json') return undefined;
  if (!isJsonObject(setting)) throw new Error('it must be an object');
  const check = compileJsonSchema(setting);
  return (value) => {
    const reason = check(value);
    return reason && `does not fit its jsonSchema: ${reason}`;
  };
}

function eachItem(_setting: Json, { type, options }: Subject): Check | undefined {
  if (type !== 'array') return undefined;
  const item = itemOf(type, options);
  const { checks, faults } = compileConstraints(item);
  if (faults.length > 0) throw new Error(faults.join(', '));
  // Items are stored as answers show them, and checks take the stored form of their type.
  const read = checks.length > 0 ? checkedReader(item, 'json') : undefined;
  return (value) => {
    if (!read) return undefined;
    for (const [index, element] of (value as Json[]).entries()) {
      const outcome = element === null ? null : read(element);
      if (outcome instanceof Rejection) return `item ${index} ${outcome.message}`;
    }
    return undefined;
  };
}
