import type { Logger } from 'pino';
import type { Caller } from '../contracts/access/access.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Provider } from '../contracts/catalog/entries.js';
import { forbidden, notFound, unauthorized } from '../contracts/errors.js';
import { principalFor } from '../contracts/identity/principal.js';
import { validated } from '../platform/http/input.js';
import type { Call, Endpoint } from '../platform/http/route.js';
import { deriveKey } from '../platform/keys/cipher.js';
import { LoginLimit } from '../platform/rate-limits.js';
import type { Progress } from '../storage/postgres/progress.js';
import type { Command } from './command.js';
import { execute } from './execute.js';
import { InvocationQueue } from './functions/queue.js';
import type { CommandRoute, CommandServices } from './route.js';
import { COMMAND_ROUTES } from './routes.js';
import { FORGET_OLD_REQUESTS, WRITE_CHECKPOINTS } from './write-model/tables.js';
import { TenantWriter } from './writer/tenant-writer.js';

export interface CommandServiceOptions extends Omit<
  CommandServices,
  'loginLimit' | 'catalogOf' | 'submit' | 'projected'
> {
  masterKey: Buffer;
  providers: readonly Provider[];
  progress: Progress;
  logger: Logger;
}

const HOUR_MS = 60 * 60 * 1000;

/** Changes nothing, but its receipt has the catalog at the head of the log. */
const LOOK: Command<null> = { decide: () => ({ events: [], outcome: null }), respond: () => ({}) };

export class CommandService {
  readonly services: CommandServices;
  readonly endpoints: readonly Endpoint[];
  private readonly writers = new Map<string, TenantWriter>();
  private readonly fingerprintKey: Buffer;
  private readonly invocations: InvocationQueue;
  private readonly housekeeping: NodeJS.Timeout;

  constructor(private readonly options: CommandServiceOptions) {
    const { masterKey, progress, logger, ...shared } = options;
    this.fingerprintKey = deriveKey(masterKey, 'request fingerprints');
    this.services = {
      ...shared,
      loginLimit: new LoginLimit(shared.settings),
      catalogOf: (tenant) => this.catalogOf(tenant),
      submit: (tenant, submission) => this.writerOf(tenant).submit(submission),
      projected: (tenant, position) => progress.waitFor(tenant, position, shared.settings.VARVE_PROJECTION_WAIT_MS),
    };
    this.endpoints = COMMAND_ROUTES.map((route) => this.endpointFor(route));
    this.invocations = new InvocationQueue(this.services, logger);
    this.housekeeping = setInterval(() => {
      shared.database.run(FORGET_OLD_REQUESTS).catch((error: unknown) => {
        logger.warn({ err: error }, 'Old idempotency keys could not be removed');
      });
    }, HOUR_MS).unref();
  }

  /** Brings each write model to the head of its log, which finishes an erasure that a crash cut short. */
  async catchUp(): Promise<void> {
    const { journal, database, logger } = this.options;
    const [heads, checkpoints] = [await journal.log.heads(), await WRITE_CHECKPOINTS.readMany(database)];
    for (const [tenant, head] of heads) {
      if (this.services.stopping.aborted || (checkpoints.get(tenant)?.position ?? 0) >= head) continue;
      await this.catalogOf(tenant).catch((error: unknown) => {
        logger.error({ err: error, tenant }, 'The write model could not catch up with the log');
      });
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.housekeeping);
    await this.invocations.stop();
    await Promise.all([...this.writers.values()].map((writer) => writer.drain()));
  }

  private endpointFor(route: CommandRoute): Endpoint {
    const { services, fingerprintKey } = this;
    return {
      ...route,
      service: 'command',
      handle: async (call) => {
        if (route.access === 'admin') await services.authorizer.requireAdmin(await this.callerOf(call), 'manage');
        if (call.credential?.kind === 'support') throw forbidden('A support token can only read');
        return route.handle(validated(route, call), {
          services,
          execute: (command) => execute({ services, fingerprintKey, route, call }, command),
          caller: () => this.callerOf(call),
        });
      },
    };
  }

  private async callerOf({ tenant, credential }: Call): Promise<Caller> {
    if (!credential) throw unauthorized('Authentication credentials were not provided');
    const catalog = await this.catalogOf(tenant);
    return { tenant, catalog, principal: principalFor(catalog, credential) };
  }

  private async catalogOf(tenant: string): Promise<Catalog> {
    // Checked first, so that a made-up name leaves nothing behind.
    const exists = this.writers.has(tenant) || (await this.services.journal.log.head(tenant)) > 0;
    const receipt = exists ? await this.writerOf(tenant).submit({ command: LOOK, requestId: '' }) : undefined;
    if (!receipt || receipt.position === 0) throw notFound(`Site '${tenant}'`);
    return receipt.catalog;
  }

  private writerOf(tenant: string): TenantWriter {
    let writer = this.writers.get(tenant);
    if (!writer) {
      const { settings, authorizer, journal, database, logger, providers } = this.options;
      writer = new TenantWriter({ tenant, limits: settings.limits, providers, authorizer, journal, database, logger });
      this.writers.set(tenant, writer);
    }
    return writer;
  }
}
