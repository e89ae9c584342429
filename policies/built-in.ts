import { readFileSync } from 'node:fs';
import type { ResourcePolicyBody } from '@cerbos/core';
import { parse } from 'yaml';
import { ROW_ACTIONS, type TableAccess } from '../contracts/access/access.js';
import type { Table } from '../contracts/catalog/entries.js';
import { ALWAYS, NEVER } from '../contracts/filters/filter.js';
import { STANDINGS, type Standing } from '../contracts/identity/principal.js';
import type { CerbosClient } from './cerbos-client.js';
import { installable } from './installable.js';
import { assembleAccess } from './table-plans.js';

const TENANT_POLICY = readBuiltIn('tenant');
const CONTENT_POLICY = readBuiltIn('content');
const TABLE_ACTIONS = [...ROW_ACTIONS, 'read:field', 'write:field'];

function readBuiltIn(name: string): ResourcePolicyBody {
  const file = new URL(`./built-in/${name}.yaml`, import.meta.url);
  const { resourcePolicy } = parse(readFileSync(file, 'utf8')) as { resourcePolicy: ResourcePolicyBody };
  return installable(`varve_${resourcePolicy.resource}`, resourcePolicy.rules);
}

interface Rights {
  overTenant: ReadonlySet<string>;
  overTables: ReadonlySet<string>;
  tables: WeakMap<Table, Promise<TableAccess>>;
}

/** The built-in policies. They look only at a caller's standing, so what every request needs is asked once. */
export class BuiltInPolicies {
  private readonly rights = new Map<Standing, Rights>();

  constructor(private readonly cerbos: CerbosClient) {}

  async start(): Promise<void> {
    await Promise.all([this.cerbos.install(TENANT_POLICY), this.cerbos.install(CONTENT_POLICY)]);
    for (const standing of STANDINGS) {
      const [overTenant, overTables] = await Promise.all([
        this.ask(TENANT_POLICY, standing, 'tenant', ['read', 'manage']),
        this.overContent(standing, 'datatable', TABLE_ACTIONS),
      ]);
      this.rights.set(standing, { overTenant, overTables, tables: new WeakMap() });
    }
  }

  allowsOverTenant(standing: Standing, action: string): boolean {
    return this.rightsOf(standing).overTenant.has(action);
  }

  tableAccess(standing: Standing, table: Table): Promise<TableAccess> {
    const { overTables, tables } = this.rightsOf(standing);
    let access = tables.get(table);
    if (!access) {
      access = assembleAccess(table, (action) => (overTables.has(action.replace(/:.*/, ':field')) ? ALWAYS : NEVER));
      tables.set(table, access);
    }
    return access;
  }

  overContent(standing: Standing, type: string, actions: readonly string[]): Promise<Set<string>> {
    return this.ask(CONTENT_POLICY, standing, type, actions);
  }

  private ask(
    policy: ResourcePolicyBody,
    standing: Standing,
    type: string,
    actions: readonly string[],
  ): Promise<Set<string>> {
    return this.cerbos.check(policy, { id: standing, roles: [standing] }, { id: '*', attr: { type }, actions });
  }

  private rightsOf(standing: Standing): Rights {
    const rights = this.rights.get(standing);
    if (!rights) throw new Error('The authorizer has not been started');
    return rights;
  }
}
