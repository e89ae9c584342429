import { randomUUID } from 'node:crypto';
import { readSync } from 'node:fs';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { unavailable } from '../../contracts/errors.js';

/** About a millisecond of parsing. Another tenant's read needs several turns, and waits for a piece in each. */
const READ_BYTES = 8 * 1024;

/** A temporary file with no name, so that nothing is left of it however the process ends. */
export class Spool {
  size = 0;

  private constructor(private readonly file: FileHandle) {}

  static async create(folder: string): Promise<Spool> {
    const path = join(folder, `spool-${randomUUID()}`);
    const file = await open(path, 'ax+', 0o600);
    await unlink(path);
    return new Spool(file);
  }

  async append(bytes: Buffer): Promise<void> {
    this.size += bytes.length;
    await this.file.appendFile(bytes).catch((error: unknown) => {
      const isFull = ['ENOSPC', 'EDQUOT'].includes((error as NodeJS.ErrnoException).code ?? '');
      throw isFull ? unavailable('The disk of the data folder has no room for this import', 60) : error;
    });
  }

  /** Synchronous, since an import may read a million short ranges, all of them just written. */
  read(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    for (let filled = 0; filled < bytes.length;) {
      const count = readSync(this.file.fd, bytes, filled, bytes.length - filled, start + filled);
      if (count === 0) throw new Error('A spool is shorter than what was written to it');
      filled += count;
    }
    return bytes;
  }

  async *stream(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += READ_BYTES) {
      // Other requests get their turn between pieces.
      await new Promise(setImmediate);
      yield this.read(at, Math.min(at + READ_BYTES, end));
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
