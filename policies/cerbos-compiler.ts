// Cerbos stores a policy that does not compile, and then fails to start. So its compiler sees every test beforehand.
import type { Match } from '@cerbos/core';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Condition, PolicyDefinition } from '../contracts/access/policies.js';
import { invalid, type Problem } from '../contracts/errors.js';
import type { Settings } from '../platform/settings.js';
import { MOST_POLICY_SIZE, expandCondition, sizeOfCondition } from './cel/condition.js';
import { ConditionError } from './cel/expression.js';
import { knownToBe } from './cel/match.js';
import { digest } from './installable.js';
import { faultsOf } from './trial-run.js';

export const INVALID_POLICY = 'The policy is invalid';

const fewAtOnce = pLimit(2);
const passed = new LRUCache<string, true>({ max: 10_000 });

interface Written {
  field: string;
  condition: Condition;
  definition: PolicyDefinition;
}

/** Refuses with 400, and the compiler's message, unless every condition compiles and is true or false. */
export async function requireCompiles(definitions: readonly PolicyDefinition[], settings: Settings): Promise<void> {
  const written = definitions.flatMap((definition) =>
    conditionsOf(definition, definitions.length > 1 ? `${definition.name}: ` : ''),
  );
  const tests = [...testsIn(written)].filter(([test]) => !passed.has(digest(test)));
  if (tests.length === 0) return;

  const faults = await fewAtOnce(
    faultsOf,
    tests.map(([test]) => test),
    settings,
  );
  const problems = new Map<string, Problem>();
  for (const [index, [, field]] of tests.entries()) {
    const message = faults[index];
    if (message !== undefined && !problems.has(field)) problems.set(field, { field, message });
  }
  if (problems.size > 0) throw invalid([...problems.values()], INVALID_POLICY);
  for (const [test] of tests) passed.set(digest(test), true);
}

function conditionsOf(definition: PolicyDefinition, prefix: string): Written[] {
  const [key, clauses] = 'rules' in definition ? ['rules', definition.rules] : ['definitions', definition.definitions];
  const written = [
    ...clauses.map(({ condition }, index) => ({ field: `${prefix}${key}.${index}.condition`, condition })),
    ...Object.keys(definition.variables ?? {}).map((name) => ({
      field: `${prefix}variables.${name}`,
      condition: { match: { expr: `dyn(V[${JSON.stringify(name)}]) != null` } },
    })),
  ];
  return written.map((clause) => ({ ...clause, definition }));
}

/** Each single test and its negation, with the first place where it is written. */
function testsIn(written: readonly Written[]): Map<string, string> {
  const fields = new Map<string, string>();
  let size = 0;
  for (const { field, condition, definition } of written) {
    if (!condition) continue;
    try {
      size += sizeOfCondition(condition, definition);
      if (size > MOST_POLICY_SIZE) throw new ConditionError('the conditions are too long for one request');
      const expression = expandCondition(condition, definition);
      const matches = [true, false].map((outcome) => knownToBe(outcome, expression, (test) => ({ test })));
      for (const test of matches.flatMap(leavesOf)) if (!fields.has(test)) fields.set(test, field);
    } catch (error) {
      throw error instanceof ConditionError ? invalid([{ field, message: error.message }], INVALID_POLICY) : error;
    }
  }
  return fields;
}

function leavesOf(match: Match): string[] {
  if ('expr' in match) return [match.expr];
  return ('all' in match ? match.all : 'any' in match ? match.any : match.none).of.flatMap(leavesOf);
}
