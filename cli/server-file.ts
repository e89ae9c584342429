import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { writePrivateFile } from './embedded/data-folder.js';
import { isLocked } from './embedded/folder-lock.js';
import { readIfPresent } from './embedded/processes.js';

/** How other commands find the server that is running on a data folder. */
export interface ServerFile {
  url: string;
  postgresUrl: string;
  /** The operator's. It is short-lived, and the server keeps replacing it. */
  token: string;
}

const TOKEN_REFRESH_MS = 60_000;

function pathIn(dataDir: string): string {
  return join(dataDir, 'run', 'server.json');
}

export function readServerFile(dataDir: string): ServerFile | undefined {
  const text = readIfPresent(pathIn(dataDir));
  return text === undefined ? undefined : (JSON.parse(text) as ServerFile);
}

/** A killed server leaves its file behind, but not its lock. */
export async function findRunningServer(dataDir: string): Promise<ServerFile | undefined> {
  const server = readServerFile(dataDir);
  return server && (await isLocked(join(dataDir, 'run'))) ? server : undefined;
}

export function removeServerFile(dataDir: string): void {
  rmSync(pathIn(dataDir), { force: true });
}

/** Writes the file and keeps its token fresh. Gives the function that takes it away again. */
export async function keepServerFile(
  dataDir: string,
  describe: () => Promise<ServerFile>,
  logger: Logger,
): Promise<() => void> {
  let kept = true;
  const refresh = async (): Promise<void> => {
    try {
      const server = await describe();
      if (kept) writePrivateFile(pathIn(dataDir), JSON.stringify(server));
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
