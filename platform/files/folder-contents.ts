import { mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import type { ByteRange, Content, Contents, Staged } from './file-store.js';

/** `{folder}/{owner}/{first two digits}/{hash}`. */
export class FolderContents implements Contents {
  constructor(private readonly folder: string) {}

  async keep(owner: string, staged: Staged): Promise<void> {
    const path = this.pathOf(owner, staged.hash);
    const shard = dirname(path);
    const madeFolder = await mkdir(shard, { recursive: true, mode: 0o700 });
    if (!(await unlessMissing(stat(path)))) {
      await flush(staged.path);
      await rename(staged.path, path);
    }
    for (const folder of madeFolder ? [shard, dirname(shard), this.folder] : [shard]) await flush(folder);
  }

  async read(owner: string, hash: string, range?: ByteRange): Promise<Readable | undefined> {
    return (await unlessMissing(open(this.pathOf(owner, hash))))?.createReadStream(range);
  }

  async *list(owner: string): AsyncIterable<Content> {
    const root = join(this.folder, owner);
    for (const shard of ((await unlessMissing(readdir(root))) ?? []).sort()) {
      for (const hash of (await readdir(join(root, shard))).sort()) {
        yield { hash, size: (await stat(join(root, shard, hash))).size };
      }
    }
  }

  remove(owner: string, hash: string): Promise<void> {
    return rm(this.pathOf(owner, hash), { force: true });
  }

  private pathOf(owner: string, hash: string): string {
    return join(this.folder, owner, hash.slice(0, 2), hash);
  }
}

async function flush(path: string): Promise<void> {
  const handle = await open(path);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

function unlessMissing<T>(attempt: Promise<T>): Promise<T | undefined> {
  return attempt.catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  });
}
