// The forms in which a policy is accepted: the portable one, and Cerbos's own with keys in either spelling.
import { z } from 'zod';
import { policyDefinitionSchema, type PolicyDefinition } from '../contracts/access/policies.js';
import { badRequest, invalid } from '../contracts/errors.js';
import { isJsonObject, type Json, type JsonObject } from '../contracts/json/json.js';
import { parseWith } from '../platform/http/input.js';

export interface PolicyInput {
  definition: PolicyDefinition;
  /** By table name: what the policy calls a field, and the name that the field has now. */
  fieldAliases: Record<string, Record<string, string>>;
}

/** Each sort of Cerbos policy: its type here, and its key that holds the name. */
const NATIVE = new Map([
  ['resource_policy', { type: 'resource', nameKey: 'resource' }],
  ['role_policy', { type: 'role', nameKey: 'role' }],
  ['derived_roles', { type: 'derived_role', nameKey: 'name' }],
  ['principal_policy', { type: 'principal', nameKey: 'principal' }],
]);

/** Keys that say nothing when they have this value. Any other value is refused. */
const ONLY_VALUES = new Map([
  ['api_version', 'api.cerbos.dev/v1'],
  ['version', 'default'],
  ['scope_permissions', 'SCOPE_PERMISSIONS_OVERRIDE_PARENT'],
]);

/** What answers add to a policy, so that one can be sent back as it came. */
const READ_ONLY_KEYS = new Set(['id', 'created_at', 'updated_at', 'warnings', '$schema']);

const extras = z.object({ field_aliases: z.record(z.string(), z.record(z.string(), z.string())).default({}) });

export function readPolicy(input: unknown): PolicyInput {
  if (!isJsonObject(input)) throw badRequest('A policy must be an object');
  const given = portableOf(tidy(input));
  const entries = Object.entries(given).flatMap(([key, value]): [string, Json][] => {
    const only = ONLY_VALUES.get(key);
    if (only !== undefined && value !== only) throw invalid([{ field: key, message: `must be '${only}'` }]);
    if (only !== undefined || READ_ONLY_KEYS.has(key) || key === 'field_aliases') return [];
    if (key === 'variables' || key === 'constants') return [[key, locals(key, value)]];
    if ((key !== 'rules' && key !== 'definitions') || !Array.isArray(value)) return value === '' ? [] : [[key, value]];
    const items = value.map((item) => (isJsonObject(item) ? tidy(item) : item));
    return [[key, given.policy_type === 'principal' ? items.flatMap(oneRulePerAction) : items]];
  });
  const rules = given.policy_type === 'derived_role' ? {} : { rules: [] };
  return {
    definition: parseWith(policyDefinitionSchema, { ...rules, ...Object.fromEntries(entries) }, 'key'),
    fieldAliases: parseWith(extras, given, 'key').field_aliases,
  };
}

/** Spells the keys in snake case, and drops those that are null. */
function tidy(object: JsonObject): JsonObject {
  const entries = Object.entries(object).filter(([, value]) => value !== null);
  const snakeCase = (key: string): string => key.replace(/[A-Z]/g, '_$&').toLowerCase();
  return Object.fromEntries(entries.map(([key, value]) => [snakeCase(key), value]));
}

function portableOf(policy: JsonObject): JsonObject {
  if ('policy_type' in policy) return policy;
  for (const [key, { type, nameKey }] of NATIVE) {
    const { [key]: body, ...outer } = policy;
    if (!isJsonObject(body)) continue;
    const { [nameKey]: name = null, ...inner } = tidy(body);
    const [, entityType, rest] =
      (type === 'resource' && typeof name === 'string' && /^([^:]+):(.+)$/s.exec(name)) || [];
    const naming: JsonObject = entityType && rest ? { entity_type: entityType, name: rest } : { name };
    return { ...outer, ...inner, policy_type: type, ...naming };
  }
  throw badRequest(
    'A policy needs policy_type, or one of resourcePolicy, rolePolicy, derivedRoles and principalPolicy',
  );
}

function locals(key: string, value: Json): Json {
  if (!isJsonObject(value)) return value;
  if (Array.isArray(value.import) && value.import.length > 0) {
    throw invalid([{ field: `${key}.import`, message: `is not supported: define them under ${key}.local` }]);
  }
  return isJsonObject(value.local) ? value.local : value;
}

/** Cerbos gives each action of a principal policy's rule an effect of its own. */
function oneRulePerAction(rule: Json): Json[] {
  if (!isJsonObject(rule) || !Array.isArray(rule.actions) || !rule.actions.every(isJsonObject)) return [rule];
  return rule.actions.map(tidy).map(({ action = null, ...rest }) => ({ ...rule, ...rest, actions: [action] }));
}
