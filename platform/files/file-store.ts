import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import pLimit from 'p-limit';
import type { Settings } from '../settings.js';
import { FolderContents } from './folder-contents.js';

/** Bytes, known by their SHA-256 in hex. */
export interface Content {
  hash: string;
  size: number;
}

/** Bytes in a temporary file, which can be checked before they are kept. */
export interface Staged extends Content {
  path: string;
}

/** Both ends are included. */
export interface ByteRange {
  start: number;
  end: number;
}

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export type Stage = (bytes: Bytes) => Promise<Staged>;

/** Where contents are kept: a folder or S3. `owner` is a tenant, and no two owners share a content. */
export interface Contents {
  /** Durable before it returns. It may take the staged file away. */
  keep(owner: string, staged: Staged): Promise<void>;
  /** Undefined if there is no such content. */
  read(owner: string, hash: string, range?: ByteRange): Promise<Readable | undefined>;
  list(owner: string): AsyncIterable<Content>;
  remove(owner: string, hash: string): Promise<void>;
}

const KEPT_AT_ONCE = 8;
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

export class FileStore {
  private constructor(
    readonly contents: Contents,
    private readonly stagingFolder: string,
  ) {}

  static async open(settings: Settings): Promise<FileStore> {
    const folder = settings.VARVE_FILES_DIR ?? join(settings.VARVE_DATA_DIR, 'files');
    // No tenant's name begins with a dot.
    const staging = join(folder, '.staging');
    await mkdir(staging, { recursive: true, mode: 0o700 });
    await removeAbandoned(staging);
    if (settings.VARVE_S3_URL === undefined) return new FileStore(new FolderContents(folder), staging);
    const { S3Contents } = await import('./s3-contents.js');
    return new FileStore(await S3Contents.open(settings.VARVE_S3_URL), staging);
  }

  /** Whatever `work` staged and did not keep is gone when it ends. */
  async staging<T>(work: (stage: Stage) => Promise<T>): Promise<T> {
    const paths: string[] = [];
    try {
      return await work((bytes) => {
        const path = join(this.stagingFolder, randomUUID());
        paths.push(path);
        return writeAndHash(path, bytes);
      });
    } finally {
      for (const path of paths) await rm(path, { force: true });
    }
  }

  async keepAll(owner: string, staged: readonly Staged[]): Promise<void> {
    const distinct = new Map(staged.map((file) => [file.hash, file]));
    await pLimit(KEPT_AT_ONCE).map(distinct.values(), (file) => this.contents.keep(owner, file));
  }

  put(owner: string, bytes: Bytes): Promise<Content> {
    return this.staging(async (stage) => {
      const staged = await stage(bytes);
      await this.contents.keep(owner, staged);
      return { hash: staged.hash, size: staged.size };
    });
  }

  /** For a content that the log names, where absence is a fault. */
  async read(owner: string, hash: string, range?: ByteRange): Promise<Readable> {
    const stream = await this.contents.read(owner, hash, range);
    if (!stream) throw new Error(`The file store has lost the content ${hash} of '${owner}'`);
    return stream;
  }
}

async function writeAndHash(path: string, bytes: Bytes): Promise<Staged> {
  const hash = createHash('sha256');
  let size = 0;
  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const chunk of bytes) {
      hash.update(chunk);
      size += chunk.length;
      yield chunk;
    }
  }
  await pipeline(measured, createWriteStream(path, { mode: 0o600 }));
  return { path, hash: hash.digest('hex'), size };
}

/** What a killed process left. Newer files may belong to another process that shares the folder. */
async function removeAbandoned(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const path = join(folder, name);
    const changed = await stat(path).then(({ mtimeMs }) => mtimeMs, Date.now);
    if (Date.now() - changed > ABANDONED_AFTER_MS) await rm(path, { force: true });
  }
}
