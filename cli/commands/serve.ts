import { setTimeout as sleep } from 'node:timers/promises';
import { destination, pino, type Logger } from 'pino';
import { readSettings, type Settings } from '../../platform/settings.js';
import { startBackends } from '../embedded/backends.js';
import { DataFolder } from '../embedded/data-folder.js';
import { removeServerFile, writeServerFile, type ServerFile } from '../server-file.js';

export interface ServeOptions {
  only?: 'command' | 'projection' | 'query';
}

const DRAIN_LIMIT_MS = 30_000;
const START_GRACE_MS = 5000;
const TOKEN_REFRESH_MS = 60_000;

export async function serve({ only }: ServeOptions): Promise<never> {
  const settings = readSettings();
  const logger = pino({ level: settings.VARVE_LOG_LEVEL }, destination(process.stderr.fd));
  const stopAsked = firstStopSignal();
  const undo: (() => unknown)[] = [];
  try {
    const folder = await DataFolder.open(settings.VARVE_DATA_DIR);
    undo.push(() => folder.close());
    removeServerFile(folder.path);
    const masterKey = folder.masterKey(settings);

    // The services' code is loaded while the children start.
    const starting = startBackends(folder, settings, logger);
    const loading = import('../services.js');
    const backends = await starting;
    undo.push(() => backends.stop());

    const { postgresUrl, cerbos } = backends;
    const { startServices } = await loading;
    const services = await Promise.race([
      startServices({ settings, logger, masterKey, postgresUrl, cerbos, only }),
      // A start that is nearly done gets to finish, or a generated password would never be shown.
      stopAsked.then(() => sleep(START_GRACE_MS, undefined)),
    ]);
    if (services) {
      undo.push(() => drain(services.stop(), logger));
      if (services.generatedAdminPassword) announceAdmin(settings, services.generatedAdminPassword);
      if (only === undefined || only === 'command') {
        const describe = async (): Promise<ServerFile> => ({
          url: services.url,
          postgresUrl,
          token: await services.operatorToken(),
        });
        undo.push(await keepServerFile(folder.path, describe, logger));
      }
      console.log(`Varve is ready at ${services.url}${only ? ` (${only} only)` : ''}`);
      if (!only) console.log(`Its console is at ${services.url}/console/`);
      await stopAsked;
    }
  } finally {
    for (const step of undo.reverse()) await step();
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

/** Gives the function that takes the file away again. */
async function keepServerFile(
  dataDir: string,
  describe: () => Promise<ServerFile>,
  logger: Logger,
): Promise<() => void> {
  let kept = true;
  const refresh = async (): Promise<void> => {
    try {
      const server = await describe();
      if (kept) writeServerFile(dataDir, server);
    } catch (error) {
      logger.warn({ err: error }, 'Local commands cannot be given a token; they need VARVE_URL and VARVE_TOKEN');
    }
  };
  await refresh();
  const timer = setInterval(() => void refresh(), TOKEN_REFRESH_MS);
  return () => {
    kept = false;
    clearInterval(timer);
    removeServerFile(dataDir);
  };
}
