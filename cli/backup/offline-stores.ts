import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { destination, pino } from 'pino';
import { FileStore } from '../../platform/files/file-store.js';
import type { Settings } from '../../platform/settings.js';
import { DataFolder } from '../embedded/data-folder.js';
import { isLocked } from '../embedded/folder-lock.js';
import { startPostgres } from '../embedded/postgres.js';
import { readIfPresent } from '../embedded/processes.js';
import { readServerFile } from '../server-file.js';
import { Stores } from '../stores.js';

/** The key that the settings or the data folder give. None is ever made up here. */
export function existingMasterKey(settings: Settings): Buffer {
  const file = join(settings.VARVE_DATA_DIR, 'master.key');
  const key = settings.VARVE_MASTER_KEY ?? readIfPresent(file);
  if (key !== undefined) return Buffer.from(key, 'base64');
  throw new Error(`There is no ${file}. Set VARVE_MASTER_KEY to the key that the data was stored with.`);
}

export function holdsData({ VARVE_DATA_DIR, VARVE_POSTGRES_URL }: Settings): boolean {
  return VARVE_POSTGRES_URL !== undefined || existsSync(join(VARVE_DATA_DIR, 'postgres'));
}

/** Reaches the stores without the API: through the running server's PostgreSQL, or by starting the embedded one. */
export async function withStores<T>(
  settings: Settings,
  work: (stores: Stores, files: FileStore) => Promise<T>,
): Promise<T> {
  const { VARVE_DATA_DIR: dataDir, VARVE_POSTGRES_URL } = settings;
  const logger = pino({ level: 'warn' }, destination(process.stderr.fd));
  const masterKey = existingMasterKey(settings);
  const undo: (() => unknown)[] = [];
  try {
    const running = readServerFile(dataDir);
    let postgresUrl =
      VARVE_POSTGRES_URL ?? (running && (await isLocked(join(dataDir, 'run'))) ? running.postgresUrl : undefined);
    if (postgresUrl === undefined) {
      const folder = await DataFolder.open(dataDir);
      undo.push(() => folder.close());
      const postgres = await startPostgres(folder, logger);
      undo.push(() => postgres.stop());
      postgresUrl = postgres.url;
    }
    const stores = new Stores({ settings, logger, masterKey, postgresUrl }, 1000);
    undo.push(() => stores.close());
    await stores.open();
    return await work(stores, await FileStore.open(settings));
  } finally {
    for (const step of undo.reverse()) await step();
  }
}
