import { Effect } from '@cerbos/core';
import { ROW_ACTIONS, type Caller, type TableAccess } from '../contracts/access/access.js';
import { policiesOf, type Policy } from '../contracts/access/policies.js';
import type { Table } from '../contracts/catalog/entries.js';
import { isAlways, NEVER, type Filter } from '../contracts/filters/filter.js';
import { isRestricted } from '../contracts/schema/table-schema.js';
import { AnswerCache } from './answer-cache.js';
import type { CerbosClient } from './cerbos-client.js';
import { cerbosPrincipal } from './cerbos-principal.js';
import { compile, type CompiledPolicy } from './compile.js';
import { filterOfPlan } from './plan-filter.js';
import { coversAction } from './resource-kinds.js';
import { rulesFor } from './rules.js';
import { targetOf } from './table-names.js';

interface TablePolicy {
  policies: readonly Policy[];
  compiled: CompiledPolicy;
  answers: AnswerCache<TableAccess>;
}

/** What ordinary users may do in tables, from Cerbos's plans. */
export class TablePlans {
  private readonly byTable = new WeakMap<Table, TablePolicy>();

  constructor(private readonly cerbos: CerbosClient) {}

  accessTo(caller: Caller, table: Table): Promise<TableAccess> {
    const { compiled, answers } = this.policyOf(caller, table);
    if (compiled.dependsOnTime) return this.plan(caller, table, compiled);
    return answers.get(caller.principal) ?? answers.keep(caller.principal, this.plan(caller, table, compiled));
  }

  private policyOf({ tenant, catalog }: Caller, table: Table): TablePolicy {
    const policies = policiesOf(catalog, table.app);
    let known = this.byTable.get(table);
    if (known?.policies === policies) return known;
    if (known?.policies.length === policies.length && known.policies.every((policy, at) => policy === policies[at])) {
      known.policies = policies;
    } else {
      const rules = rulesFor(policies, targetOf(table));
      const compiled = compile({ identity: [tenant, table.id], rules, policies, table });
      this.byTable.set(table, (known = { policies, compiled, answers: new AnswerCache() }));
    }
    return known;
  }

  private plan(caller: Caller, table: Table, compiled: CompiledPolicy): Promise<TableAccess> {
    const principal = cerbosPrincipal(caller, table.app);
    // Actions that fall under the same rules share one plan.
    const plans = new Map<string, Promise<Filter>>();
    return assembleAccess(table, (action) => {
      const covered = compiled.rules.map(({ actions }) => actions.some((pattern) => coversAction(pattern, action)));
      if (!compiled.rules.some(({ effect }, at) => covered[at] && effect === Effect.ALLOW)) return NEVER;
      const filter =
        plans.get(String(covered)) ??
        this.cerbos.plan(compiled.cerbos, principal, action).then((plan) => filterOfPlan(plan, compiled.slots));
      plans.set(String(covered), filter);
      return filter;
    });
  }
}

/** `filterFor` is asked about each row action, and about `read:f3` and `write:f3` for each restricted field. */
export async function assembleAccess(
  table: Table,
  filterFor: (action: string) => Filter | Promise<Filter>,
): Promise<TableAccess> {
  const restricted = table.schema.fields.filter(isRestricted).map(({ id }) => id);
  const filters = (keys: readonly string[], prefix = ''): Promise<(readonly [string, Filter])[]> =>
    Promise.all(keys.map(async (key) => [key, await filterFor(prefix + key)] as const));
  const [rows, readable, writable] = await Promise.all([
    filters(ROW_ACTIONS),
    filters(restricted, 'read:'),
    filters(restricted, 'write:'),
  ]);
  return {
    rows: Object.fromEntries(rows) as TableAccess['rows'],
    readableWhen: new Map(readable.filter(([, filter]) => !isAlways(filter))),
    writableWhen: new Map(writable.filter(([, filter]) => !isAlways(filter))),
  };
}
