import { PolicyDeleted, PolicySaved } from '../../contracts/access/events.js';
import { POLICIES, type FieldAlias, type Policy, type PolicyDefinition } from '../../contracts/access/policies.js';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { findTable, type App, type Table } from '../../contracts/catalog/entries.js';
import { conflict, invalid, type Problem } from '../../contracts/errors.js';
import { USERS, findUser } from '../../contracts/identity/users.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import { INVALID_POLICY } from '../../policies/cerbos-compiler.js';
import type { PolicyInput } from '../../policies/forms.js';
import { findPolicy, idOfDefinition, livePolicies, policyId } from '../../policies/portable.js';
import { kindOf, tableNameIn, typeOfKind } from '../../policies/resource-kinds.js';
import { Review } from '../../policies/review.js';
import { importsOf } from '../../policies/rules.js';
import type { CatalogDraft } from '../catalog-draft.js';

export interface SavedPolicy {
  policy: Policy;
  isNew: boolean;
  warnings: string[];
}

/** The ids of the other sorts of policy begin with these. */
const RESERVED_TYPES = ['role', 'derived_role', 'principal'];

/** Creates or replaces each, in any order. `requireCompiles` must have passed them. */
export function savePolicies(draft: CatalogDraft, app: App, inputs: readonly PolicyInput[]): SavedPolicy[] {
  const saved = inputs.map((input) => savePolicy(draft, app, input));
  return reviewed(draft.catalog, app, saved);
}

/** The rest stays as it is stored, with the rules about deleted tables, which no answer shows. */
export function setDisabled(draft: CatalogDraft, app: App, policy: Policy, disabled: boolean): SavedPolicy[] {
  const { id, definition, tables, aliases } = policy;
  draft.record(PolicySaved.of({ app: app.id, policy: id, definition: { ...definition, disabled }, tables, aliases }));
  return reviewed(draft.catalog, app, [{ id, isNew: false }]);
}

function reviewed(catalog: Catalog, app: App, saved: readonly { id: number; isNew: boolean }[]): SavedPolicy[] {
  const problems: Problem[] = [];
  const results = saved.map(({ id, isNew }) => {
    const policy = catalog.require(POLICIES, id);
    const reviews = [policy, ...importersOf(catalog, app, policy)].map((affected) => {
      const review = new Review(catalog, affected);
      const prefix = affected === policy && saved.length === 1 ? '' : `${policyId(catalog, affected)}: `;
      for (const { field, message } of review.problems) problems.push({ field: `${prefix}${field}`, message });
      return review;
    });
    return { policy, isNew, warnings: [...(reviews[0]?.warnings ?? [])] };
  });
  if (problems.length > 0) throw invalid(problems, INVALID_POLICY);
  return results;
}

export function deletePolicy(draft: CatalogDraft, app: App, policy: Policy): void {
  const importers = importersOf(draft.catalog, app, policy).map((importer) => `'${policyId(draft.catalog, importer)}'`);
  if (importers.length > 0) throw conflict(`These derived roles are still imported by ${importers.join(', ')}`);
  draft.record(PolicyDeleted.of({ app: app.id, policy: policy.id }));
}

function savePolicy(draft: CatalogDraft, app: App, input: PolicyInput): { id: number; isNew: boolean } {
  const { catalog } = draft;
  let { definition } = input;
  let shown = definition;
  if (definition.policy_type === 'principal') {
    const user = catalog.get(USERS, definition.name) ?? findUser(catalog, definition.name);
    if (!user) throw fault('name', `there is no user '${definition.name}'`);
    [definition, shown] = [
      { ...definition, name: user.id },
      { ...definition, name: user.username },
    ];
  }
  const existing = findPolicy(catalog, app, idOfDefinition(shown));
  const id = existing?.id ?? catalog.nextId(POLICIES);
  const names = new Set(kindsIn(definition).flatMap((kind) => tableNameIn(kind) ?? []));
  const tables = [...names].map((name) => ({ name, table: tableNamed(catalog, app, name).id }));
  draft.record(
    PolicySaved.of({ app: app.id, policy: id, definition, tables, aliases: aliasesOf(catalog, app, input) }),
  );
  return { id, isNew: !existing };
}

function kindsIn(definition: PolicyDefinition): string[] {
  if (definition.policy_type === 'derived_role') return [];
  if (definition.policy_type !== 'resource') return definition.rules.map(({ resource }) => resource);
  const kind = kindOf(definition);
  if (RESERVED_TYPES.includes(typeOfKind(kind))) throw fault('entity_type', `cannot be '${typeOfKind(kind)}'`);
  return [kind];
}

function aliasesOf(catalog: Catalog, app: App, { fieldAliases }: PolicyInput): FieldAlias[] {
  return Object.entries(fieldAliases).flatMap(([tableName, names]) => {
    const table = tableNamed(catalog, app, tableName);
    return Object.entries(names).map(([name, current]) => {
      const field = fieldNamed(table.schema, current);
      if (!field) throw fault('field_aliases', `table '${tableName}' has no field '${current}'`);
      return { table: table.id, name, field: field.id };
    });
  });
}

function importersOf(catalog: Catalog, app: App, { definition }: Policy): Policy[] {
  if (definition.policy_type !== 'derived_role') return [];
  return livePolicies(catalog, app).filter((policy) => importsOf(policy).includes(definition.name));
}

function tableNamed(catalog: Catalog, app: App, name: string): Table {
  const table = findTable(catalog, app.id, name);
  if (!table) throw fault(undefined, `app '${app.slug}' has no table '${name}'`);
  if (table.edgesOf !== undefined)
    throw fault(undefined, `'${name}' holds edges, which go by the policy of their nodes`);
  return table;
}

function fault(field: string | undefined, message: string): Error {
  return invalid([{ field, message }], INVALID_POLICY);
}
