import {
  chmodSync,
  lutimesSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { readIfPresent } from './processes.js';

const TOUCH_EVERY_MS = 6 * 60 * 60 * 1000;
const LONGEST_PARENT = 50;

/** Whether any user may pass through the folder and all that lead to it. */
export function isOpenToAll(folder: string): boolean {
  const path = realpathSync(folder);
  return (statSync(path).mode & 0o001) !== 0 && (dirname(path) === path || isOpenToAll(dirname(path)));
}

/** A temporary folder with a short path that any user can follow. It is made only if it is asked for. */
export class ScratchFolder {
  private made?: string;
  private noteFile?: string;
  private touching?: NodeJS.Timeout;

  /** Clears away the folder that a killed process noted in this file, and notes this one there from now on. */
  succeed(noteFile: string): void {
    const stale = readIfPresent(noteFile);
    // A copy of a data folder carries the note of the original, whose scratch folder may be in use.
    const [owner, folder] = stale?.split('\0') ?? [];
    if (owner === noteFile && folder && /^varve-\w{6}$/.test(basename(folder))) {
      rmSync(folder, { recursive: true, force: true });
    }
    this.noteFile = noteFile;
    this.note();
  }

  path(): string {
    if (this.made) return this.made;
    const usable = isPlainPath(tmpdir()) && tmpdir().length <= LONGEST_PARENT && isOpenToAll(tmpdir());
    const folder = (this.made = mkdtempSync(join(usable ? tmpdir() : '/tmp', 'varve-')));
    chmodSync(folder, 0o711);
    // Cleaners of temporary folders remove what has not been touched for some days.
    this.touching = setInterval(touch, TOUCH_EVERY_MS, folder).unref();
    this.note();
    return folder;
  }

  remove(): void {
    clearInterval(this.touching);
    if (this.made) rmSync(this.made, { recursive: true, force: true });
  }

  private note(): void {
    if (this.noteFile) writeFileSync(this.noteFile, `${this.noteFile}\0${this.made ?? ''}`);
  }
}

/** Whether the path can stand in any client's address without escaping. */
export function isPlainPath(path: string): boolean {
  return /^[\w./-]+$/.test(path);
}

function touch(folder: string): void {
  const now = new Date();
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    lutimesSync(join(folder, entry.name), now, now);
    if (entry.isDirectory()) touch(join(folder, entry.name));
  }
}
