import { createHash } from 'node:crypto';
import { Effect, type ResourcePolicyBody, type ResourceRule } from '@cerbos/core';

/** Matches every question and allows nothing. With it, Cerbos says "no match" only when the policy is missing. */
const PRESENCE_RULE: ResourceRule = {
  name: 'presence',
  actions: ['*'],
  effect: Effect.ALLOW,
  roles: ['*'],
  condition: { match: { expr: 'false' } },
};

export function digest(content: unknown): string {
  return createHash('sha256').update(JSON.stringify(content)).digest('hex').slice(0, 32);
}

/**
 * A policy that stands alone in Cerbos, with no scope and no import. Its version is a hash of its rules, so a question
 * is answered by exactly these rules or not at all, whatever else the store holds.
 */
export function installable(resource: string, rules: readonly ResourceRule[]): ResourcePolicyBody {
  return { resource, version: digest(rules), rules: [...rules, PRESENCE_RULE] };
}
