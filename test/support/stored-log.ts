import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { inject } from 'vitest';
import { runCli, temporaryFolder } from './varve-process.js';

/** The exact text of a tenant's commits on the shared server, whichever engine holds them. */
export async function storedLog(site: string) {
  const file = join(temporaryFolder(), 'backup');
  const env = { VARVE_DATA_DIR: inject('varve').dataDir, VARVE_KURRENTDB_URL: inject('kurrentUrl') };
  const { code, stderr } = await runCli(['backup', file, '--site', site], env);
  if (code !== 0) throw new Error(stderr);
  return gunzipSync(readFileSync(file))
    .toString()
    .match(/^commit .*/gm)!
    .join('\n');
}
