// Cerbos takes an expression that cannot be evaluated for false, even under a DENY or a `none`. So a condition is cut
// into single tests with every negation pushed into them: the result holds only when the condition is known to come
// out the wanted way, and Cerbos's checks and plans agree on it.
import type { Match } from '@cerbos/core';
import { mentionsResource } from './condition.js';
import { ConditionError, operator, type Expression } from './expression.js';
import { print } from './print.js';

/** A single test as Cerbos is to see it. It can be evaluated only if its `guard` holds. */
export interface PreparedTest {
  test: Expression;
  guard?: Expression;
}

/** Gives undefined for a test that can never be evaluated. */
export type PrepareTest = (test: Expression) => PreparedTest | undefined;

const MOST_TESTS = 200;

export function knownToBe(outcome: boolean, condition: Expression, prepare: PrepareTest): Match {
  let tests = 0;

  function cut(wanted: boolean, node: Expression): Match {
    if (!mentionsResource(node)) return single(wanted, { test: node });
    const [first, second, third] = node.kind === 'operator' ? node.args : [];
    const name = node.kind === 'operator' ? node.name : undefined;
    if (name === '!_' && first) return cut(!wanted, first);
    if (name === '?:' && first && second && third) {
      const whenFalse = operator('&&', operator('!_', first), third);
      return cut(wanted, operator('||', operator('&&', first, second), whenFalse));
    }
    if (node.kind === 'operator' && (name === '&&' || name === '||')) {
      const parts = node.args.map((arg) => cut(wanted, arg));
      return (name === '&&') === wanted ? allOf(parts) : anyOf(parts);
    }
    if (++tests > MOST_TESTS) throw new ConditionError(`the condition has more than ${MOST_TESTS} tests`);
    const prepared = prepare(node);
    return prepared ? single(wanted, prepared) : { expr: 'false' };
  }

  return cut(outcome, condition);
}

function single(wanted: boolean, { test, guard }: PreparedTest): Match {
  const match = { expr: print(wanted ? test : operator('!_', test)) };
  return guard ? allOf([{ expr: print(guard) }, match]) : match;
}

export function allOf(parts: Match[]): Match {
  const of = parts.flatMap((part) => ('all' in part ? part.all.of : [part]));
  return of.length > 1 ? { all: { of } } : (of[0] ?? { expr: 'true' });
}

export function anyOf(parts: Match[]): Match {
  const of = parts.flatMap((part) => ('any' in part ? part.any.of : [part]));
  return of.length > 1 ? { any: { of } } : (of[0] ?? { expr: 'false' });
}
