import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import type { Authorizer, Caller, Resource, TableAccess } from '../contracts/access/access.js';
import { policiesOf, type Policy } from '../contracts/access/policies.js';
import { TABLES, type Table } from '../contracts/catalog/entries.js';
import { forbidden } from '../contracts/errors.js';
import { accessToEveryEdge } from '../contracts/graphs/edge-access.js';
import type { Settings } from '../platform/settings.js';
import { AnswerCache } from './answer-cache.js';
import { BuiltInPolicies } from './built-in.js';
import { CerbosClient, type CerbosConnection } from './cerbos-client.js';
import { ResourceCheck } from './resource-check.js';
import { typeOfKind } from './resource-kinds.js';
import { TablePlans } from './table-plans.js';

export interface AuthorizerOptions extends CerbosConnection {
  settings: Settings;
  logger: Logger;
}

interface Verdicts {
  policies: readonly Policy[];
  answers: AnswerCache<boolean>;
}

/** Admins and support staff are judged by the built-in policies, and everyone else by the tenant's own. */
export class CerbosAuthorizer implements Authorizer {
  private readonly cerbos: CerbosClient;
  private readonly builtIn: BuiltInPolicies;
  private readonly tables: TablePlans;
  private readonly verdicts = new LRUCache<string, Verdicts>({ max: 10_000 });

  constructor(options: AuthorizerOptions) {
    this.cerbos = new CerbosClient(options, options.logger);
    this.builtIn = new BuiltInPolicies(this.cerbos);
    this.tables = new TablePlans(this.cerbos);
  }

  /** Resolves once the built-in policies are in force. A tenant's own are installed when they are first needed. */
  start(): Promise<void> {
    return this.builtIn.start();
  }

  requireHealthy(): Promise<void> {
    return this.cerbos.requireHealthy();
  }

  close(): void {
    this.cerbos.close();
  }

  requireAdmin({ principal: { standing } }: Caller, action: 'read' | 'manage'): Promise<void> {
    if (this.builtIn.allowsOverTenant(standing, action)) return Promise.resolve();
    return Promise.reject(forbidden('Only an admin may do this'));
  }

  tableAccess(caller: Caller, table: Table): Promise<TableAccess> {
    if (table.edgesOf !== undefined) {
      return this.tableAccess(caller, caller.catalog.require(TABLES, table.edgesOf)).then(accessToEveryEdge);
    }
    const { standing } = caller.principal;
    return standing === 'user' ? this.tables.accessTo(caller, table) : this.builtIn.tableAccess(standing, table);
  }

  allowedActions(caller: Caller, resource: Resource, actions: readonly string[]): Promise<Set<string>> {
    const { standing } = caller.principal;
    if (standing === 'user') return new ResourceCheck(caller, resource).ask(this.cerbos, actions);
    return this.builtIn.overContent(standing, typeOfKind(resource.kind), [...new Set(actions)]);
  }

  async requireAllowed(caller: Caller, resource: Resource, action: string): Promise<void> {
    if (await this.allows(caller, resource, action)) return;
    throw forbidden(`No policy gives you the action '${action}' on '${resource.kind}'`);
  }

  private allows(caller: Caller, resource: Resource, action: string): Promise<boolean> {
    const { tenant, catalog, principal } = caller;
    const isUser = principal.standing === 'user';
    const ask = async (): Promise<boolean> => (await this.allowedActions(caller, resource, [action])).has(action);
    if (isUser && resource.attr) return ask();

    const { app, kind, id, scope } = resource;
    const key = JSON.stringify(
      isUser ? [tenant, app, kind, id, scope, action] : [tenant, app, typeOfKind(kind), action],
    );
    const policies = policiesOf(catalog, app);
    let verdicts = this.verdicts.get(key);
    if (verdicts?.policies !== policies) this.verdicts.set(key, (verdicts = { policies, answers: new AnswerCache() }));
    const known = verdicts.answers.get(principal);
    if (known) return known;
    return isUser && new ResourceCheck(caller, resource).dependsOnTime
      ? ask()
      : verdicts.answers.keep(principal, ask());
  }
}
