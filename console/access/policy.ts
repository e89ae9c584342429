import { stringifyJson } from '../../client/index.js';

export const ROW_ACTIONS = ['read', 'create', 'update', 'delete', 'history'];

export interface Rule {
  effect?: 'EFFECT_ALLOW' | 'EFFECT_DENY';
  actions?: string[];
  allow_actions?: string[];
  roles?: string[];
  derived_roles?: string[];
  resource?: string;
  condition?: { match: { expr?: string } };
}

export interface Policy {
  id?: string;
  policy_type: string;
  entity_type?: string;
  name: string;
  disabled?: boolean;
  rules?: Rule[];
}

export function conditionOf({ condition }: Rule): string {
  return condition ? (condition.match.expr ?? stringifyJson(condition.match)) : '';
}

/** Whether the form can show all of each rule. */
export function fitsForm({ policy_type, entity_type, rules = [] }: Policy): boolean {
  const isPlain = (rule: Rule): boolean =>
    !rule.derived_roles &&
    (rule.actions ?? []).every((action) => ROW_ACTIONS.includes(action)) &&
    (!rule.condition || rule.condition.match.expr !== undefined);
  return policy_type === 'resource' && entity_type === 'datatable' && rules.every(isPlain);
}
