import { PolicyAliasesAdded } from '../contracts/access/events.js';
import { policiesOf, type Policy } from '../contracts/access/policies.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Table } from '../contracts/catalog/entries.js';
import { conflict, type Problem } from '../contracts/errors.js';
import type { Event } from '../contracts/events/event.js';
import {
  fieldNamed,
  findField,
  isPersonal,
  keyFields,
  type Field,
  type TableSchema,
} from '../contracts/schema/table-schema.js';
import { expandCondition } from './cel/condition.js';
import { pathOf, someNode } from './cel/expression.js';
import { fieldNamesIn } from './field-names.js';
import { policyId } from './portable.js';
import { splitFieldAction } from './resource-kinds.js';
import { derivedRolesFor, isAbout, rulesOf } from './rules.js';
import { fieldMeant, targetOf } from './table-names.js';

interface FieldUse {
  policy: Policy;
  /** What the policy calls it. Absent for the key, as `R.id`. */
  name?: string;
  /** Absent for a name that the table does not declare. */
  field?: Field;
  /** Otherwise only an action such as `read:salary` names it. */
  inCondition: boolean;
}

/** The uses of the table's fields by the app's policies. Disabled ones count, since they can be enabled again. */
function fieldsUsedByPolicies(catalog: Catalog, table: Table): FieldUse[] {
  const policies = table.edgesOf === undefined ? policiesOf(catalog, table.app) : [];
  const rules = policies.flatMap(rulesOf).filter((rule) => isAbout(rule, targetOf(table)));
  const use = (policy: Policy, name: string, inCondition: boolean): FieldUse => {
    return { policy, name, field: fieldMeant(policy, table, name), inCondition };
  };
  return rules.flatMap((rule) => [
    ...rule.actions
      .flatMap((action) => splitFieldAction(action) ?? [])
      .map(({ field }) => use(rule.policy, field, false)),
    ...[rule, ...derivedRolesFor(rule, policies)].flatMap(({ policy, condition }) => {
      if (!condition) return [];
      const expression = expandCondition(condition, policy.definition);
      const key = someNode(expression, (node) => pathOf(node)?.join('.') === 'R.id') ? keyFields(table.schema) : [];
      return [
        ...fieldNamesIn(expression).map((name) => use(policy, name, true)),
        ...key.map((field) => ({ policy, field, inCondition: true })),
      ];
    }),
  ]);
}

/** Refuses a change that would break a policy. Its events go before the change's own, and make policies follow renames. */
export function guardSchemaChange(catalog: Catalog, table: Table, next: TableSchema): Event[] {
  const problems = new Map<string, Problem>();
  const renames = new Map<Policy, Map<string, string>>();
  for (const use of fieldsUsedByPolicies(catalog, table)) {
    const { policy, name, field } = use;
    const after = field ? findField(next, field.id) : fieldNamed(next, name ?? '');
    const harm = harmTo(use, after, next);
    const message = `cannot be ${harm} while the policy '${policyId(catalog, policy)}' uses it`;
    if (harm) problems.set(`${field?.name ?? name} ${message}`, { field: field?.name ?? name, message });
    if (field && name === field.name && after?.name !== name) {
      renames.set(policy, (renames.get(policy) ?? new Map<string, string>()).set(name, field.id));
    }
  }
  if (problems.size > 0) throw conflict('This change would break a policy', [...problems.values()]);
  return [...renames].map(([{ app, id }, fields]) => {
    const aliases = [...fields].map(([name, field]) => ({ table: table.id, name, field }));
    return PolicyAliasesAdded.of({ app, policy: id, aliases });
  });
}

function harmTo(
  { name, field, inCondition }: FieldUse,
  after: Field | undefined,
  next: TableSchema,
): string | undefined {
  if (!after) return field && 'dropped';
  if (!inCondition) return undefined;
  if (isPersonal(after)) return 'made personal';
  if (name === undefined && next.primaryKey.fields.join() !== after.id) return 'replaced as the key';
  return field && field.type !== after.type ? 'given another type' : undefined;
}
