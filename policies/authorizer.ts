import type { ResourcePolicyBody } from '@cerbos/core';
import type { Logger } from 'pino';
import { ROW_ACTIONS, type Authorizer, type Caller, type TableAccess } from '../contracts/access/access.js';
import type { Table } from '../contracts/catalog/entries.js';
import { forbidden } from '../contracts/errors.js';
import { ALWAYS, NEVER } from '../contracts/filters/filter.js';
import type { Settings } from '../platform/settings.js';
import { CONTENT_POLICY, TENANT_POLICY } from './built-in.js';
import { CerbosClient, type CerbosConnection } from './cerbos-client.js';

export interface AuthorizerOptions extends CerbosConnection {
  settings: Settings;
  logger: Logger;
}

export class CerbosAuthorizer implements Authorizer {
  private readonly cerbos: CerbosClient;
  private readonly answers = new Map<string, Set<string> | undefined>();

  constructor(options: AuthorizerOptions) {
    this.cerbos = new CerbosClient(options, options.logger);
  }

  async start(): Promise<void> {
    await Promise.all([this.cerbos.install(TENANT_POLICY), this.cerbos.install(CONTENT_POLICY)]);
  }

  close(): void {
    this.cerbos.close();
  }

  async requireAdmin(caller: Caller, action: 'read' | 'manage'): Promise<void> {
    const allowed = await this.allowed(TENANT_POLICY, caller, ['read', 'manage']);
    if (!allowed?.has(action)) throw forbidden('Only an admin may do this');
  }

  async tableAccess(caller: Caller, _table: Table): Promise<TableAccess> {
    const allowed = await this.allowed(CONTENT_POLICY, caller, ROW_ACTIONS);
    const rows = Object.fromEntries(ROW_ACTIONS.map((action) => [action, allowed?.has(action) ? ALWAYS : NEVER]));
    return { rows: rows as TableAccess['rows'], readableWhen: new Map(), writableWhen: new Map() };
  }

  private async allowed(
    policy: ResourcePolicyBody,
    { principal }: Caller,
    actions: readonly string[],
  ): Promise<Set<string> | undefined> {
    const role = principal.user.isSuperuser ? 'admin' : 'user';
    const key = `${policy.resource} ${role}`;
    if (!this.answers.has(key)) {
      const [allowed] = await this.cerbos.check(policy, { id: role, roles: [role] }, [{ id: '*', attr: {}, actions }]);
      this.answers.set(key, allowed);
    }
    return this.answers.get(key);
  }
}

export function createAuthorizer(options: AuthorizerOptions): CerbosAuthorizer {
  return new CerbosAuthorizer(options);
}
