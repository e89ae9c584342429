import { randomBytes } from 'node:crypto';
import { chmodSync, closeSync, existsSync, fsyncSync, mkdirSync, openSync } from 'node:fs';
import { renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../contracts/errors.js';
import type { Settings } from '../../platform/settings.js';
import { lockFolder } from './folder-lock.js';
import { readIfPresent } from './processes.js';
import { isPlainPath, ScratchFolder } from './scratch-folder.js';

// A socket's path may have 103 bytes on macOS, and the longest that we add has 26.
const LONGEST_PATH = 75;
const KEY_BYTES = 32;

/** The data folder, held by this process alone until `close`. */
export class DataFolder {
  private constructor(
    readonly path: string,
    /** The same folder, by a path that leaves room for a socket's name. */
    readonly shortPath: string,
    readonly scratch: ScratchFolder,
    private readonly unlock: () => void,
  ) {}

  static async open(path: string): Promise<DataFolder> {
    const scratch = new ScratchFolder();
    try {
      const shortPath = prepare(path, scratch);
      const lock = await lockFolder(join(shortPath, 'run'));
      if ('holderPid' in lock) {
        throw new Error(`it is in use by another Varve (process ${lock.holderPid}). Stop that, or set VARVE_DATA_DIR`);
      }
      scratch.succeed(join(path, 'run', 'scratch'));
      return new DataFolder(path, shortPath, scratch, lock.release);
    } catch (cause) {
      scratch.remove();
      throw new Error(`Cannot use the data folder ${path}: ${messageOf(cause)}`, { cause });
    }
  }

  /** For sockets and notes that mean nothing once the server has stopped. */
  get runPath(): string {
    return join(this.shortPath, 'run');
  }

  masterKey(settings: Pick<Settings, 'VARVE_MASTER_KEY'>): Buffer {
    return findMasterKey(this.path, settings) ?? this.generateKey();
  }

  close(): void {
    this.unlock();
    this.scratch.remove();
  }

  private generateKey(): Buffer {
    if (existsSync(join(this.path, 'postgres'))) {
      throw new Error(`${this.path} holds a database but no master.key. Put that file back, or set VARVE_MASTER_KEY.`);
    }
    const key = randomBytes(KEY_BYTES);
    writePrivateFile(masterKeyFile(this.path), `${key.toString('base64')}\n`);
    return key;
  }
}

export function masterKeyFile(dataDir: string): string {
  return join(dataDir, 'master.key');
}

/** The setting outranks the data folder's file. */
export function findMasterKey(dataDir: string, settings: Pick<Settings, 'VARVE_MASTER_KEY'>): Buffer | undefined {
  const text = settings.VARVE_MASTER_KEY ?? readIfPresent(masterKeyFile(dataDir));
  if (text === undefined) return undefined;
  const key = Buffer.from(text, 'base64');
  if (key.length !== KEY_BYTES) throw new Error(`${masterKeyFile(dataDir)} must hold ${KEY_BYTES} bytes in base64`);
  return key;
}

/** Atomic and durable, and readable by the owner alone. */
export function writePrivateFile(path: string, text: string): void {
  const draft = `${path}.new`;
  writeFileSync(draft, text, { mode: 0o600, flush: true });
  renameDurably(draft, path);
}

export function renameDurably(from: string, to: string): void {
  renameSync(from, to);
  const folder = openSync(dirname(to), 'r');
  fsyncSync(folder);
  closeSync(folder);
}

function prepare(path: string, scratch: ScratchFolder): string {
  mkdirSync(join(path, 'run'), { recursive: true, mode: 0o700 });
  chmodSync(join(path, 'run'), 0o700);
  if (path.length <= LONGEST_PATH && isPlainPath(path)) return path;
  const link = join(scratch.path(), 'data');
  symlinkSync(path, link);
  return link;
}
