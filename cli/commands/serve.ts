import { setTimeout as sleep } from 'node:timers/promises';
import { destination, pino, type Logger } from 'pino';
import { readSettings, type Settings } from '../../platform/settings.js';
import { CleanUps } from '../clean-ups.js';
import { startBackends } from '../embedded/backends.js';
import { DataFolder } from '../embedded/data-folder.js';
import { keepServerFile, removeServerFile, type ServerFile } from '../server-file.js';
import type { ServiceName } from '../services.js';

export interface ServeOptions {
  only?: ServiceName;
}

const DRAIN_LIMIT_MS = 30_000;
const START_GRACE_MS = 5000;

export async function serve({ only }: ServeOptions): Promise<never> {
  const settings = readSettings();
  const logger = pino({ level: settings.VARVE_LOG_LEVEL }, destination(process.stderr.fd));
  const stopAsked = firstStopSignal();
  const cleanUps = new CleanUps();
  try {
    const folder = await DataFolder.open(settings.VARVE_DATA_DIR);
    cleanUps.add(() => folder.close());
    removeServerFile(folder.path);
    const masterKey = folder.masterKey(settings);

    // The services' code is loaded while the children start.
    const starting = startBackends(folder, settings, logger);
    const loading = import('../services.js');
    const backends = await starting;
    cleanUps.add(() => backends.stop());

    const { postgresUrl, cerbos } = backends;
    const { startServices } = await loading;
    const services = await Promise.race([
      startServices({ settings, logger, masterKey, postgresUrl, cerbos, only }),
      // A start that is nearly done gets to finish, or a generated password would never be shown.
      stopAsked.then(() => sleep(START_GRACE_MS, undefined)),
    ]);
    if (services) {
      cleanUps.add(() => drain(services.stop(), logger));
      if (services.generatedAdminPassword) announceAdmin(settings, services.generatedAdminPassword);
      if (only === undefined || only === 'command') {
        const describe = async (): Promise<ServerFile> => ({
          url: services.url,
          postgresUrl,
          token: await services.operatorToken(),
        });
        cleanUps.add(await keepServerFile(folder.path, describe, logger));
      }
      console.log(`Varve is ready at ${services.url}${only ? ` (${only} only)` : ''}`);
      if (!only) console.log(`Its console is at ${services.url}/console/`);
      await stopAsked;
    }
  } finally {
    await cleanUps.run();
  }
  // Whatever did not drain in time must not keep the process alive.
  return process.exit(0);
}

/** Later signals change nothing, since npm and a terminal may each send one. */
function firstStopSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(undefined));
  });
}

async function drain(stopping: Promise<void>, logger: Logger): Promise<void> {
  try {
    const late = await Promise.race([stopping, sleep(DRAIN_LIMIT_MS, true)]);
    if (late) logger.warn(`Stopping with work still in hand after ${DRAIN_LIMIT_MS / 1000} s`);
  } catch (error) {
    logger.error({ err: error }, 'The services did not stop cleanly');
  }
}

function announceAdmin(settings: Settings, password: string): void {
  console.log(
    [
      'Created the first user. This password is shown only once.',
      '  username: admin',
      `  email:    ${settings.VARVE_ADMIN_EMAIL}`,
      `  password: ${password}`,
    ].join('\n'),
  );
}
