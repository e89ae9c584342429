// Stored policies under today's names, as answers and app packages show them.
import { policiesOf, type Policy, type PolicyDefinition } from '../contracts/access/policies.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import { TABLES, type App } from '../contracts/catalog/entries.js';
import { notFound } from '../contracts/errors.js';
import { USERS } from '../contracts/identity/users.js';
import { findField } from '../contracts/schema/table-schema.js';
import { renameFields } from './field-names.js';
import type { PolicyInput } from './forms.js';
import { kindOf, tableKind } from './resource-kinds.js';
import { boundTable } from './rules.js';

export type PortablePolicy = PolicyDefinition & { field_aliases?: PolicyInput['fieldAliases'] };

/** A deleted table's policy is dormant until the table is restored. */
export function livePolicies(catalog: Catalog, app: App): Policy[] {
  return policiesOf(catalog, app.id).filter(
    ({ definition, tables }) =>
      definition.policy_type !== 'resource' || tables.every(({ table }) => !catalog.require(TABLES, table).deleted),
  );
}

/** Such as `datatable:orders:default`, `role:editor:default` or, with a scope, `invoice:default:europe`. */
export function policyId(catalog: Catalog, policy: Policy): string {
  return idOfDefinition(underCurrentNames(catalog, policy));
}

export function idOfDefinition(definition: PolicyDefinition): string {
  const { policy_type: type, name } = definition;
  const subject = type === 'resource' ? kindOf(definition) : `${type}:${type === 'role' ? name.toLowerCase() : name}`;
  return `${subject}:default${'scope' in definition ? `:${definition.scope}` : ''}`;
}

export function findPolicy(catalog: Catalog, app: App, id: string): Policy | undefined {
  return livePolicies(catalog, app).find((policy) => [id, `${id}:default`].includes(policyId(catalog, policy)));
}

export function policyWithId(catalog: Catalog, app: App, id: string): Policy {
  const policy = findPolicy(catalog, app, id);
  if (!policy) throw notFound(`Policy '${id}'`);
  return policy;
}

export function presentPolicy(catalog: Catalog, policy: Policy): object {
  const { createdAt, updatedAt } = policy;
  const portable = portablePolicy(catalog, policy);
  return { id: idOfDefinition(portable), disabled: false, ...portable, created_at: createdAt, updated_at: updatedAt };
}

/** What an app package holds: neither disabled policies nor those of single users. */
export function exportPolicies(catalog: Catalog, app: App): PortablePolicy[] {
  return livePolicies(catalog, app)
    .filter(({ definition }) => !definition.disabled && definition.policy_type !== 'principal')
    .map((policy) => portablePolicy(catalog, policy));
}

/** A policy for one table is rewritten with its fields' new names. One that tables share lists them instead. */
export function portablePolicy(catalog: Catalog, policy: Policy): PortablePolicy {
  const definition = underCurrentNames(catalog, policy);
  const byTable = new Map<string, Map<string, string>>();
  for (const alias of policy.aliases) {
    const { name: table, schema, deleted } = catalog.require(TABLES, alias.table);
    const current = findField(schema, alias.field)?.name;
    if (deleted || current === undefined || current === alias.name) continue;
    byTable.set(table, (byTable.get(table) ?? new Map<string, string>()).set(alias.name, current));
  }
  const [names] = byTable.values();
  if (!names) return definition;
  if (definition.policy_type === 'resource' && policy.tables.length > 0) {
    return renameFields(definition, (name) => names.get(name) ?? name);
  }
  const aliases = [...byTable].map(([table, fields]) => [table, Object.fromEntries(fields)] as const);
  return { ...definition, field_aliases: Object.fromEntries(aliases) };
}

function underCurrentNames(catalog: Catalog, policy: Policy): PolicyDefinition {
  const { definition } = policy;
  const current = <Rule extends { resource: string }>(rules: readonly Rule[]): Rule[] =>
    rules.flatMap((rule) => {
      const id = boundTable(policy, rule.resource);
      const table = id === undefined ? undefined : catalog.require(TABLES, id);
      return table?.deleted ? [] : [table ? { ...rule, resource: tableKind(table.name) } : rule];
    });
  switch (definition.policy_type) {
    case 'resource': {
      const table = policy.tables[0]?.table;
      if (table === undefined) return definition;
      return { ...definition, entity_type: 'datatable', name: catalog.require(TABLES, table).name };
    }
    case 'role':
      return { ...definition, rules: current(definition.rules) };
    case 'principal': {
      const name = catalog.get(USERS, definition.name)?.username || definition.name;
      return { ...definition, name, rules: current(definition.rules) };
    }
    case 'derived_role':
      return definition;
  }
}
