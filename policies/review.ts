// What is wrong with a policy given the rest of the catalog, and what is likely to be a slip.
import { policiesOf, type Policy } from '../contracts/access/policies.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import { APPS, findTable, tablesOf, type Table } from '../contracts/catalog/entries.js';
import { describeProblem, type Problem } from '../contracts/errors.js';
import { UNDECLARED_PREFIX } from '../contracts/records/row.js';
import { isRestricted } from '../contracts/schema/table-schema.js';
import { MOST_POLICY_SIZE, expandCondition, sizeOfCondition } from './cel/condition.js';
import { ConditionError } from './cel/expression.js';
import { knownToBe } from './cel/match.js';
import { EVERYONE, roleMeant } from './cerbos-principal.js';
import { isWildcard, splitFieldAction } from './resource-kinds.js';
import { prepareRowTest } from './row-tests.js';
import { derivedRolesFor, derivedRolesOf, importsOf, isAbout, rulesOf, type Clause, type Rule } from './rules.js';
import { MissingField, fieldMeant, slotAt, targetOf } from './table-names.js';

const ACTION = /^(\*|[^\s:*?[\]{}!\\]+)(:(\*|[^\s:*?[\]{}!\\]+))*$/;
const ROLE_TEST_SIZE = 100;
const KIND = /^([^:*]+:)?\*$|^[^*]+$/;

export class Review {
  readonly problems: Problem[] = [];
  readonly warnings = new Set<string>();
  private readonly policies: readonly Policy[];

  /** `catalog` holds the policy already. */
  constructor(
    private readonly catalog: Catalog,
    private readonly policy: Policy,
  ) {
    this.policies = policiesOf(catalog, policy.app);
    this.checkImports();
    const rules = rulesOf(policy);
    const clauses = rules.flatMap((rule): Clause[] => [rule, ...derivedRolesFor(rule, this.policies)]);
    if (sizeOf(clauses) > MOST_POLICY_SIZE) this.fault('rules', 'are too long once their derived roles are filled in');
    else for (const rule of rules) this.checkRule(rule);
    const { definition } = policy;
    if (definition.policy_type === 'role') this.checkRoles('parent_roles', definition.parent_roles ?? []);
    const derivedRoles = derivedRolesOf(policy);
    for (const role of derivedRoles) {
      this.checkRoles(role.path, role.parentRoles);
      if (derivedRoles.find(({ name }) => name === role.name) !== role) this.fault(role.path, 'its name is used twice');
    }
  }

  private fault(field: string, message: string): void {
    this.problems.push({ field, message });
  }

  private warn(field: string, message: string): void {
    this.warnings.add(describeProblem({ field, message }));
  }

  private checkImports(): void {
    for (const name of importsOf(this.policy)) {
      const isThere = this.policies.some(
        ({ definition }) =>
          definition.policy_type === 'derived_role' && definition.name === name && !definition.disabled,
      );
      if (!isThere) this.fault('import_derived_roles', `the derived role policy '${name}' is missing or disabled`);
    }
  }

  private checkRoles(field: string, names: readonly string[]): void {
    for (const name of names) {
      if (EVERYONE.includes(name.toLowerCase()) || roleMeant(this.catalog, this.policy.app, name)) continue;
      if (name.includes('*')) this.fault(field, `'${name}' is a pattern: name each role, or use '*' for everyone`);
      else this.warn(field, `there is no role '${name}' yet`);
    }
  }

  private checkRule(rule: Rule): void {
    const { path, resource, roles, derivedRoles, user } = rule;
    if (!KIND.test(resource)) this.fault(path, `'${resource}' must be a kind, 'type:*' or '*'`);
    if (roles.length + derivedRoles.length === 0 && !user) this.fault(path, 'needs roles or derived_roles');
    this.checkRoles(path, roles);
    const definitions = derivedRolesFor(rule, this.policies);
    for (const name of derivedRoles) {
      const { length } = definitions.filter((role) => role.name === name);
      if (length !== 1)
        this.fault(path, `${length === 0 ? 'no' : 'more than one'} import defines the derived role '${name}'`);
    }
    const tables = tablesAbout(this.catalog, rule);
    for (const action of rule.actions) this.checkAction(rule, action, isWildcard(resource) ? undefined : tables[0]);
    for (const table of tables) for (const clause of [rule, ...definitions]) this.checkClause(rule, clause, table);

    if (findTable(this.catalog, this.policy.app, resource)) {
      this.warn(path, `'${resource}' is a custom kind, and the table's is 'datatable:${resource}'`);
    }
    if (tables.length > 0 && 'scope' in this.policy.definition) {
      this.warn('scope', 'rows have no scope, so this policy affects only check/resources');
    }
  }

  private checkAction({ path }: Rule, action: string, table: Table | undefined): void {
    const name = splitFieldAction(action)?.field;
    if (table && name !== undefined) {
      const field = fieldMeant(this.policy, table, name);
      if (!field) this.fault(path, `table '${table.name}' has no field '${name}'`);
      else if (!isRestricted(field)) this.warn(path, `'${action}' has no effect until the field is x-restricted`);
    } else if (!ACTION.test(action)) {
      this.fault(path, `'${action}' is not an action: a '*' can stand only for a whole part, as in 'read:*'`);
    } else if (table && action === 'write') {
      this.warn(path, "'write' has no effect on rows: their actions are create, update and delete");
    }
  }

  private checkClause(rule: Rule, { policy, path, condition }: Clause, table: Table): void {
    if (!condition) return;
    const field = policy === this.policy ? `${path}.condition` : `${policy.definition.name}: ${path}.condition`;
    try {
      knownToBe(true, expandCondition(condition, policy.definition), (test) =>
        prepareRowTest(test, {
          slotAt: (names) => slotAt(policy, table, names),
          attributeFor: ({ operand: { field: key } }) => {
            if (key.startsWith(UNDECLARED_PREFIX))
              this.warn(field, `'${table.name}' does not declare '${key.slice(1)}'`);
            return key;
          },
        }),
      );
    } catch (error) {
      if (!(error instanceof ConditionError)) throw error;
      if (error instanceof MissingField && isWildcard(rule.resource)) this.warn(field, error.message);
      else this.fault(field, error.message);
    }
  }
}

function tablesAbout(catalog: Catalog, rule: Rule): Table[] {
  return tablesOf(catalog, catalog.require(APPS, rule.policy.app)).filter(
    (table) => table.edgesOf === undefined && isAbout(rule, targetOf(table)),
  );
}

function sizeOf(clauses: readonly Clause[]): number {
  return clauses.reduce(
    (sum, { policy, condition }) => sum + ROLE_TEST_SIZE + sizeOfCondition(condition, policy.definition),
    0,
  );
}
