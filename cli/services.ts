import { setMaxListeners } from 'node:events';
import { COMMAND_ROUTES } from '../command-service/routes.js';
import { CommandService } from '../command-service/service.js';
import { createFirstAdmin, operatorToken } from '../command-service/tenants/first-start.js';
import { WRITE_MIGRATIONS } from '../command-service/write-model/tables.js';
import { PROVIDERS } from '../contracts/catalog/entries.js';
import { DEFAULT_TENANT } from '../contracts/identity/users.js';
import { FileStore } from '../platform/files/file-store.js';
import { authenticateWith } from '../platform/http/authenticate.js';
import { consoleEndpoint } from '../platform/http/console.js';
import { healthEndpoints } from '../platform/http/health.js';
import type { Endpoint } from '../platform/http/route.js';
import { createServer } from '../platform/http/server.js';
import { Metrics } from '../platform/metrics.js';
import { oidcVerifier } from '../platform/oidc.js';
import { openApiEndpoints } from '../platform/openapi/endpoints.js';
import { migrate } from '../platform/postgres/migrate.js';
import { RateLimits } from '../platform/rate-limits.js';
import { Tokens } from '../platform/tokens.js';
import { CerbosAuthorizer } from '../policies/authorizer.js';
import { ProjectionService } from '../projection-workers/service.js';
import { QUERY_ROUTES } from '../query-service/routes.js';
import { QueryService } from '../query-service/service.js';
import { LOGIN_MIGRATIONS } from '../storage/postgres/last-logins.js';
import { Progress } from '../storage/postgres/progress.js';
import { READ_MIGRATIONS } from '../storage/postgres/read-control.js';
import { refuseUnfinishedRestore } from './backup/unfinished-restore.js';
import { CleanUps } from './clean-ups.js';
import type { Backends } from './embedded/backends.js';
import { checkReadiness } from './readiness.js';
import { Stores, type StoreOptions } from './stores.js';

export type ServiceName = 'command' | 'projection' | 'query';

export interface ServiceOptions extends StoreOptions {
  cerbos: Backends['cerbos'];
  only?: ServiceName;
}

export interface RunningServices {
  url: string;
  /** Every route that the server answers. */
  endpoints: readonly Endpoint[];
  generatedAdminPassword?: string;
  operatorToken(): Promise<string>;
  stop(): Promise<void>;
}

// In one process the services tell each other of their progress, and polling only has to notice other processes.
const POLL_MS = { together: 200, apart: 5 };

/** Wires the services together, and resolves once they are listening. */
export async function startServices(options: ServiceOptions): Promise<RunningServices> {
  const cleanUps = new CleanUps();
  const stop = (): Promise<void> => cleanUps.run();
  try {
    return { ...(await start(options, cleanUps)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function start(options: ServiceOptions, cleanUps: CleanUps): Promise<Omit<RunningServices, 'stop'>> {
  const { settings, logger, masterKey, postgresUrl, only } = options;
  const runs = (service: ServiceName): boolean => only === undefined || only === service;
  const brokers = settings.VARVE_KAFKA_BROKERS;
  const apart = only !== undefined || brokers !== undefined;
  const pollMs = apart ? POLL_MS.apart : POLL_MS.together;
  const metrics = new Metrics();
  const tokens = new Tokens(masterKey, oidcVerifier(settings));

  // A worker that Kafka feeds watches the log only for what Kafka fails to bring.
  const stores = new Stores(options, brokers && only === 'projection' ? POLL_MS.together : pollMs, apart);
  cleanUps.add(() => stores.close());
  const { journal } = stores;
  const installation = await stores.open();
  await refuseUnfinishedRestore(stores.durable);
  await migrate(stores.durable, WRITE_MIGRATIONS);
  await migrate(stores.durable, READ_MIGRATIONS);
  await migrate(stores.durable, LOGIN_MIGRATIONS);
  const progress = new Progress(stores.queries, pollMs);

  const mongoUrl = settings.VARVE_MONGODB_URL;
  const mongo = mongoUrl ? (await import('./mongodb.js')).openMongo(mongoUrl, options, stores, metrics) : undefined;
  cleanUps.add(() => mongo?.close());

  const kafka =
    brokers && only !== 'query'
      ? (await import('./kafka.js')).linkToKafka({ ...options, brokers, installation, stores, metrics })
      : undefined;
  const relay = runs('command') ? await kafka?.startRelay() : undefined;
  cleanUps.add(() => relay?.stop());

  const authorizer = new CerbosAuthorizer({ ...options.cerbos, settings, logger });
  cleanUps.add(() => {
    authorizer.close();
  });
  await authorizer.start();

  if (runs('projection')) {
    const stopping = manyListeners();
    const services = { database: stores.projections, journal, progress, logger, stopping: stopping.signal };
    const projections = new ProjectionService({ ...services, mongo: mongo?.projection }, metrics, kafka?.delivery);
    cleanUps.add(() => {
      stopping.abort();
      return projections.stop();
    });
  }

  const draining = manyListeners();
  const shared = { settings, authorizer, journal, files: await FileStore.open(settings), stopping: draining.signal };
  const providers = PROVIDERS.filter((provider) => provider !== 'mongodb' || mongo);
  const commands = runs('command')
    ? new CommandService({
        ...shared,
        database: stores.writeModel,
        tokens,
        masterKey,
        progress,
        providers,
        logger,
        mongo: mongo?.checkpoints,
      })
    : undefined;
  cleanUps.add(() => commands?.stop());
  const generatedAdminPassword = commands && (await createFirstAdmin(commands.services));
  commands?.catchUp().catch((error: unknown) => logger.error({ err: error }, 'The write models could not be checked'));
  const queries = runs('query')
    ? new QueryService({ ...shared, database: stores.queries, postgresUrl, mongo: mongo?.reads }, progress)
    : undefined;

  // A crash may have left acknowledged writes to be projected again, and no read may miss them.
  if (queries && !only) queries.awaitCatchUp(await journal.log.heads());
  if (!only)
    await progress.waitFor(DEFAULT_TENANT, await journal.log.head(DEFAULT_TENANT), settings.VARVE_PROJECTION_WAIT_MS);

  const health = healthEndpoints(metrics, () => checkReadiness(only, stores, authorizer));
  const docs = openApiEndpoints({ platform: health, command: COMMAND_ROUTES, query: QUERY_ROUTES });
  const endpoints = [
    ...health,
    consoleEndpoint(),
    ...docs,
    ...(commands?.endpoints ?? []),
    ...(queries?.endpoints ?? []),
  ];
  const server = await createServer({
    settings,
    logger,
    metrics,
    authenticate: authenticateWith(tokens, new RateLimits(settings)),
    endpoints,
  });
  cleanUps.add(() => {
    draining.abort();
    return server.close();
  });
  const url = await server.listen({ host: settings.VARVE_HOST, port: settings.VARVE_PORT });
  return {
    url,
    endpoints,
    generatedAdminPassword,
    operatorToken: () =>
      commands ? operatorToken(commands.services) : Promise.reject(new Error('Only the command service issues tokens')),
  };
}

function manyListeners(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
