import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { constants, createGzip } from 'node:zlib';
import { checkedCommits } from '../../event-log/chain.js';
import type { FileStore } from '../../platform/files/file-store.js';
import { readSettings } from '../../platform/settings.js';
import { BACKUP_VERSION, keyCheck, toLines, type BackupRecord } from '../backup/format.js';
import { existingMasterKey, holdsData, withStores } from '../backup/offline-stores.js';
import { refuseUnfinishedRestore } from '../backup/unfinished-restore.js';
import { renameDurably } from '../embedded/data-folder.js';
import { withProgress } from '../progress.js';
import type { Stores } from '../stores.js';

export interface BackupOptions {
  site?: string;
}

export async function backup(path: string, { site }: BackupOptions): Promise<void> {
  const settings = readSettings();
  if (!holdsData(settings))
    throw new Error(`${settings.VARVE_DATA_DIR} holds no data. Set VARVE_DATA_DIR or VARVE_POSTGRES_URL.`);
  const header = {
    version: BACKUP_VERSION,
    created_at: new Date().toISOString(),
    key_check: keyCheck(existingMasterKey(settings)),
  };
  const heads = await withStores(settings, async (stores, files) => {
    await refuseUnfinishedRestore(stores.durable);
    const chosen = [...(await stores.journal.log.heads())].filter(([slug]) => slug === (site ?? slug)).sort();
    if (chosen.length === 0)
      throw new Error(site === undefined ? 'There is no tenant to back up.' : `There is no site '${site}'.`);
    await withProgress('Backing up', (report) =>
      writeWhole(path, async function* () {
        yield { tag: 'varve-backup', content: header };
        for (const [slug, head] of chosen) yield* tenantRecords(stores, files, slug, head, report);
      }),
    );
    return chosen;
  });
  const commits = heads.reduce((sum, [, head]) => sum + head, 0);
  console.log(
    `Backed up ${commits} commits of ${heads.length} tenant(s) to ${path}. Restoring it needs the master key, which it does not hold.`,
  );
}

/** Keys and files are durable before the commits that name them, so those listed after the head was read are enough. */
async function* tenantRecords(
  { journal, keys }: Stores,
  files: FileStore,
  slug: string,
  head: number,
  report: (state: string) => void,
): AsyncGenerator<BackupRecord> {
  yield { tag: 'tenant', content: { slug, head } };
  for await (const content of checkedCommits(journal.log, slug, head)) {
    if (content.position % 1000 === 0) report(`${slug}: commit ${content.position} of ${head}`);
    yield { tag: 'commit', content };
  }
  for await (const content of keys.wrappedKeys(slug)) yield { tag: 'key', content };
  for await (const content of files.contents.list(slug)) {
    yield { tag: 'file', content };
    for await (const bytes of await files.read(slug, content.hash)) yield { tag: 'bytes', content: bytes as Buffer };
  }
}

/** The file appears only once it is complete. */
async function writeWhole(path: string, records: () => AsyncIterable<BackupRecord>): Promise<void> {
  const draft = `${path}.partial`;
  try {
    const gzip = createGzip({ level: constants.Z_BEST_SPEED });
    await pipeline(toLines(records()), gzip, createWriteStream(draft, { mode: 0o600, flush: true }));
    renameDurably(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
