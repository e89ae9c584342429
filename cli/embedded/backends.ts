import type { Logger } from 'pino';
import type { Settings } from '../../platform/settings.js';
import { startCerbos } from './cerbos.js';
import type { DataFolder } from './data-folder.js';
import { startPostgres } from './postgres.js';

export interface Backends {
  postgresUrl: string;
  cerbos: { url: string; adminUser: string; adminPassword: string };
  stop(): Promise<void>;
}

/** Starts PostgreSQL and Cerbos side by side, except where the settings name the user's own. */
export async function startBackends(folder: DataFolder, settings: Settings, logger: Logger): Promise<Backends> {
  const ownCerbos = configuredCerbos(settings);
  const embedded: { stop(): Promise<void> }[] = [];
  const keep = <Server extends (typeof embedded)[number]>(server: Server): Server => {
    embedded.push(server);
    return server;
  };
  const stop = async (): Promise<void> => {
    await Promise.all(embedded.map((server) => server.stop()));
  };

  const [postgres, cerbos] = await Promise.allSettled([
    settings.VARVE_POSTGRES_URL ? { url: settings.VARVE_POSTGRES_URL } : startPostgres(folder, logger).then(keep),
    ownCerbos ?? startCerbos({ folder: folder.runPath, settings, logger }).then(keep),
  ]);
  if (postgres.status === 'rejected' || cerbos.status === 'rejected') await stop();
  if (postgres.status === 'rejected') throw postgres.reason;
  if (cerbos.status === 'rejected') throw cerbos.reason;
  return { postgresUrl: postgres.value.url, cerbos: cerbos.value, stop };
}

function configuredCerbos(settings: Settings): Backends['cerbos'] | undefined {
  const { VARVE_CERBOS_URL: url, VARVE_CERBOS_ADMIN_USER: adminUser } = settings;
  const { VARVE_CERBOS_ADMIN_PASSWORD: adminPassword } = settings;
  if (!url) return undefined;
  if (adminUser && adminPassword) return { url, adminUser, adminPassword };
  throw new Error(
    'VARVE_CERBOS_URL needs VARVE_CERBOS_ADMIN_USER and VARVE_CERBOS_ADMIN_PASSWORD: policies reach Cerbos by its Admin API.',
  );
}
