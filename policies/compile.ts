// All the rules about one resource, as one Cerbos policy that stands alone. Cerbos lets an ALLOW on one role beat a DENY
// on another, so every caller has the one role `user` there, and a rule's roles become part of its condition.
import { Effect, type Match, type ResourcePolicyBody, type ResourceRule } from '@cerbos/core';
import type { Policy } from '../contracts/access/policies.js';
import type { Table } from '../contracts/catalog/entries.js';
import { expandCondition, mentionsTime, noticesAbsence, ownAttribute } from './cel/condition.js';
import { ConditionError, call, literal, named, operator, select } from './cel/expression.js';
import { allOf, anyOf, knownToBe, type PrepareTest } from './cel/match.js';
import { print } from './cel/print.js';
import { digest, installable } from './installable.js';
import { prepareRowTest, type Slot } from './row-tests.js';
import { derivedRolesFor, type Clause, type Rule } from './rules.js';
import { slotAt, tableAction } from './table-names.js';

export const CERBOS_ROLE = 'user';

export interface CompiledPolicy {
  cerbos: ResourcePolicyBody;
  rules: readonly ResourceRule[];
  /** For a table: what each name under `R.attr` stands for. */
  slots: ReadonlyMap<string, Slot>;
  dependsOnTime: boolean;
  dependsOnAbsence: boolean;
}

export interface Source {
  /** Tells the resource from every other of every tenant. */
  identity: unknown[];
  rules: readonly Rule[];
  /** All of the app's, for the derived roles. */
  policies: readonly Policy[];
  table?: Table;
}

export function compile({ identity, rules, policies, table }: Source): CompiledPolicy {
  const slots = new Map<string, Slot>();
  let dependsOnTime = false;
  let dependsOnAbsence = false;

  function attributeFor(slot: Slot): string {
    const { field, path } = slot.operand;
    const isPlain = /^f\d+$/.test(field) && !path && !slot.asList;
    const name = isPlain ? field : `x${digest(slot)}`;
    slots.set(name, slot);
    return name;
  }

  function prepareFor(policy: Policy): PrepareTest {
    if (!table) return (test) => ({ test });
    return (test) => {
      try {
        return prepareRowTest(test, { attributeFor, slotAt: (path) => slotAt(policy, table, path) });
      } catch (error) {
        // A rule for many tables may not fit this one.
        if (error instanceof ConditionError) return undefined;
        throw error;
      }
    };
  }

  function clauseIs(outcome: boolean, { policy, condition }: Clause): Match[] {
    if (!condition) return [];
    const expression = expandCondition(condition, policy.definition);
    dependsOnTime ||= mentionsTime(expression);
    dependsOnAbsence ||= noticesAbsence(expression);
    return [knownToBe(outcome, expression, prepareFor(policy))];
  }

  /** Holds where the rule is known to apply, or with `outcome` false where it is known not to. */
  function ruleIs(outcome: boolean, rule: Rule): Match {
    const [and, or] = outcome ? [allOf, anyOf] : [anyOf, allOf];
    const derived = derivedRolesFor(rule, policies).filter(({ policy }) => !policy.definition.disabled);
    const subjects = derived.map((role) => and([holdsRole(outcome, role.parentRoles), ...clauseIs(outcome, role)]));
    // A definition can have gone, or been disabled, while the rule's table was deleted.
    if (derived.length < new Set(rule.derivedRoles).size) subjects.push({ expr: 'false' });
    if (rule.roles.length > 0) subjects.push(holdsRole(outcome, rule.roles));
    if (rule.user !== undefined) subjects.push(isUser(outcome, rule.user));
    return and([or(subjects), ...clauseIs(outcome, rule)]);
  }

  const compiled = rules.flatMap((rule): ResourceRule[] => {
    const actions = rule.actions.flatMap((action) =>
      table ? (tableAction(rule.policy, table, action) ?? []) : action,
    );
    if (actions.length === 0) return [];
    const allows = rule.effect === 'EFFECT_ALLOW';
    const match = allows ? ruleIs(true, rule) : { none: { of: [ruleIs(false, rule)] } };
    const effect = allows ? Effect.ALLOW : Effect.DENY;
    return [{ actions: [...new Set(actions)], effect, roles: [CERBOS_ROLE], condition: { match } }];
  });
  return {
    cerbos: installable(`varve_${digest(identity)}`, compiled),
    rules: compiled,
    slots,
    dependsOnTime,
    dependsOnAbsence,
  };
}

function holdsRole(outcome: boolean, roles: readonly string[]): Match {
  const names = operator('list', ...roles.map((role) => literal(role.toLowerCase())));
  const test = call('hasIntersection', ownAttribute('held'), names);
  return { expr: print(outcome ? test : operator('!_', test)) };
}

function isUser(outcome: boolean, user: string): Match {
  return { expr: print(operator(outcome ? '==' : '!=', select(named('P'), 'id'), literal(user))) };
}
