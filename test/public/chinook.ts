import { expect, inject } from 'vitest';
import { adminOf, appAt, uniqueName } from '../support/api.js';
import { CHINOOK } from '../support/public-data.js';
import { runCli } from '../support/varve-process.js';

/** A new app on the shared server. */
export async function loadChinook(provider: string) {
  const server = inject('varve');
  const slug = uniqueName('chinook');
  const args = ['import', CHINOOK, '--app', slug, '--provider', provider];
  expect(await runCli(args, { VARVE_DATA_DIR: server.dataDir })).toMatchObject({ code: 0 });
  return appAt(await adminOf(server), slug);
}
