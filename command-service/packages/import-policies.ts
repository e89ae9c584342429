import { PolicyDeleted } from '../../contracts/access/events.js';
import { findTable } from '../../contracts/catalog/entries.js';
import { edgeTableName } from '../../contracts/graphs/edge-table.js';
import { sameData } from '../../contracts/json/json.js';
import { readPolicy, type PolicyInput } from '../../policies/forms.js';
import { findPolicy, idOfDefinition, portablePolicy } from '../../policies/portable.js';
import { kindOf, tableNameIn } from '../../policies/resource-kinds.js';
import { savePolicies } from '../policies/deciders.js';
import type { Counts, Importing } from './importing.js';

/**
 * Takes away the policies that the package replaces, so that they do not hold up its schema changes. The function
 * that it gives saves the new ones, once the tables and roles are there.
 */
export function beginPolicies(
  importing: Importing,
  all: readonly PolicyInput[],
  tables: readonly string[],
): () => Counts {
  const { draft, app, faults, warn } = importing;
  const hasTable = (name: string | undefined): boolean =>
    name === undefined ||
    tables.some((table) => [table, edgeTableName(table)].includes(name)) ||
    findTable(draft.catalog, app.id, name) !== undefined;
  const inputs = all.flatMap((input) => applicablePart(importing, input, hasTable) ?? []);

  const counts = { created: 0, updated: 0, skipped: all.length - inputs.length };
  const changed = inputs.filter((input) => {
    const old = findPolicy(draft.catalog, app, idOfDefinition(input.definition));
    counts[old ? 'updated' : 'created']++;
    if (!old) return true;
    if (sameData(readPolicy(portablePolicy(draft.catalog, old)), input)) return false;
    draft.record(PolicyDeleted.of({ app: app.id, policy: old.id }));
    return true;
  });
  return () => {
    const saved = faults.attempt('policies', 'policies', () => savePolicies(draft, app, changed)) ?? [];
    for (const { policy, warnings } of saved) {
      for (const warning of warnings) warn('policies', `${idOfDefinition(policy.definition)}: ${warning}`);
    }
    return counts;
  };
}

/** What is left out speaks of a table that is not there, or of one user, so leaving it out opens nothing. */
function applicablePart(
  { warn }: Importing,
  { definition, fieldAliases }: PolicyInput,
  hasTable: (name: string | undefined) => boolean,
): PolicyInput | undefined {
  const id = idOfDefinition(definition);
  const aliases = Object.fromEntries(Object.entries(fieldAliases).filter(([table]) => hasTable(table)));
  if (definition.policy_type === 'principal') {
    warn('policies', `Skipped '${id}': a policy for one user is not portable`);
    return undefined;
  }
  if (definition.policy_type === 'resource' && !hasTable(tableNameIn(kindOf(definition)))) {
    warn('policies', `Skipped '${id}': the app has no such table`);
    return undefined;
  }
  if (definition.policy_type !== 'role') return { definition, fieldAliases: aliases };
  const rules = definition.rules.filter(({ resource }) => hasTable(tableNameIn(resource)));
  if (rules.length < definition.rules.length) {
    warn('policies', `Left out the rules of '${id}' on tables that the app lacks`);
  }
  return { definition: { ...definition, rules }, fieldAliases: aliases };
}
