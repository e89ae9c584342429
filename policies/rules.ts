// The four sorts of policy, reduced to one sort of rule.
import type { Condition, Policy, PolicyEffect } from '../contracts/access/policies.js';
import { canonicalKind, coversKind, kindOf, tableNameIn } from './resource-kinds.js';

/** A condition, and where it was written. */
export interface Clause {
  policy: Policy;
  /** Within the policy, such as `rules.2`. */
  path: string;
  condition: Condition;
}

export interface DerivedRole extends Clause {
  name: string;
  parentRoles: readonly string[];
}

export interface Rule extends Clause {
  /** A kind, or a pattern of kinds. */
  resource: string;
  actions: readonly string[];
  effect: PolicyEffect;
  /** It applies to a caller who has any of these roles or derived roles, or who is this user. */
  roles: readonly string[];
  derivedRoles: readonly string[];
  user?: string;
}

/** What a question is about. */
export interface Target {
  kind: string;
  /** A table is known by id, so that its policies follow a rename. */
  tableId?: number;
  scope?: string;
}

export function rulesOf(policy: Policy): Rule[] {
  const { definition } = policy;
  const base = (index: number): Pick<Rule, 'policy' | 'path' | 'roles' | 'derivedRoles' | 'condition'> => {
    return { policy, path: `rules.${index}`, roles: [], derivedRoles: [], condition: undefined };
  };
  switch (definition.policy_type) {
    case 'resource':
      return definition.rules.map(({ derived_roles: derivedRoles = [], ...rule }, index) => ({
        ...base(index),
        ...rule,
        resource: kindOf(definition),
        derivedRoles,
      }));
    case 'role':
      return definition.rules.map(({ resource, allow_actions: actions, condition }, index) => ({
        ...base(index),
        resource: canonicalKind(resource),
        actions,
        effect: 'EFFECT_ALLOW',
        roles: [definition.name],
        condition,
      }));
    case 'principal':
      return definition.rules.map((rule, index) => ({
        ...base(index),
        ...rule,
        resource: canonicalKind(rule.resource),
        user: definition.name,
      }));
    case 'derived_role':
      return [];
  }
}

export function derivedRolesOf(policy: Policy): DerivedRole[] {
  if (policy.definition.policy_type !== 'derived_role') return [];
  return policy.definition.definitions.map(({ name, parent_roles: parentRoles, condition }, index) => {
    return { policy, path: `definitions.${index}`, name, parentRoles, condition };
  });
}

export function importsOf({ definition }: Policy): readonly string[] {
  return definition.policy_type === 'resource' ? (definition.import_derived_roles ?? []) : [];
}

/** The definitions of the derived roles that the rule names. `policies` are those of its app. */
export function derivedRolesFor(rule: Rule, policies: readonly Policy[]): DerivedRole[] {
  if (rule.derivedRoles.length === 0) return [];
  const imported = policies.filter(({ definition }) => importsOf(rule.policy).includes(definition.name));
  return imported.flatMap(derivedRolesOf).filter(({ name }) => rule.derivedRoles.includes(name));
}

/** A policy holds for its own scope, and for every scope below it. */
export function holdsIn({ definition }: Policy, scope = ''): boolean {
  const own = 'scope' in definition ? definition.scope : undefined;
  return !definition.disabled && (own === undefined || `${scope}.`.startsWith(`${own}.`));
}

export function boundTable(policy: Policy, kind: string): number | undefined {
  const name = tableNameIn(kind);
  return policy.tables.find((binding) => binding.name === name)?.table;
}

export function isAbout({ policy, resource }: Rule, target: Target): boolean {
  const table = boundTable(policy, resource);
  return table === undefined ? coversKind(resource, target.kind) : table === target.tableId;
}

export function rulesFor(policies: readonly Policy[], target: Target): Rule[] {
  const inForce = policies.filter((policy) => holdsIn(policy, target.scope));
  return inForce.flatMap(rulesOf).filter((rule) => isAbout(rule, target));
}
