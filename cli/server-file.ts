import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateFile } from './embedded/data-folder.js';
import { readIfPresent } from './embedded/processes.js';

/** How other commands find the server that is running on a data folder. */
export interface ServerFile {
  url: string;
  postgresUrl: string;
  /** The operator's. It is short-lived, and the server keeps replacing it. */
  token: string;
}

function pathIn(dataDir: string): string {
  return join(dataDir, 'run', 'server.json');
}

export function readServerFile(dataDir: string): ServerFile | undefined {
  const text = readIfPresent(pathIn(dataDir));
  return text === undefined ? undefined : (JSON.parse(text) as ServerFile);
}

export function writeServerFile(dataDir: string, server: ServerFile): void {
  writePrivateFile(pathIn(dataDir), JSON.stringify(server));
}

export function removeServerFile(dataDir: string): void {
  rmSync(pathIn(dataDir), { force: true });
}
