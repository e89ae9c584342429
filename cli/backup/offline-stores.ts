import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { destination, pino } from 'pino';
import { FileStore } from '../../platform/files/file-store.js';
import type { Settings } from '../../platform/settings.js';
import { CleanUps } from '../clean-ups.js';
import { DataFolder, findMasterKey, masterKeyFile } from '../embedded/data-folder.js';
import { startPostgres } from '../embedded/postgres.js';
import { findRunningServer } from '../server-file.js';
import { Stores } from '../stores.js';

/** The key that the settings or the data folder give. None is ever made up here. */
export function existingMasterKey(settings: Settings): Buffer {
  const key = findMasterKey(settings.VARVE_DATA_DIR, settings);
  if (key) return key;
  const file = masterKeyFile(settings.VARVE_DATA_DIR);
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
  const cleanUps = new CleanUps();
  try {
    let postgresUrl = VARVE_POSTGRES_URL ?? (await findRunningServer(dataDir))?.postgresUrl;
    if (postgresUrl === undefined) {
      const folder = await DataFolder.open(dataDir);
      cleanUps.add(() => folder.close());
      const postgres = await startPostgres(folder, logger);
      cleanUps.add(() => postgres.stop());
      postgresUrl = postgres.url;
    }
    const stores = new Stores({ settings, logger, masterKey, postgresUrl }, 1000);
    cleanUps.add(() => stores.close());
    await stores.open();
    return await work(stores, await FileStore.open(settings));
  } finally {
    await cleanUps.run();
  }
}
