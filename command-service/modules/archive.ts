// Reads a ZIP that anyone may have made. Nothing is unpacked past the size that its directory declares.
import { readFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import JSZip from 'jszip';
import { messageOf, Refusal } from '../../contracts/errors.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import type { Staged } from '../../platform/files/file-store.js';

export class BadArchive extends Refusal {
  constructor(message: string) {
    super(400, 'VALIDATION_ERROR', message, { problems: [{ field: 'file', message }] });
  }
}

const DIRECTORY_ENTRY = Buffer.from('PK\x01\x02', 'latin1');
const DIRECTORY_END = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_END_BYTES = 22;
const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;

export class Archive {
  private constructor(
    /** How messages name it. */
    readonly label: string,
    private readonly entries: ReadonlyMap<string, JSZip.JSZipObject>,
  ) {}

  /** `mostEntries` counts folders too. It bounds the memory that the directory takes. */
  static async open(file: Staged, label: string, mostEntries: number, tooMany: Refusal): Promise<Archive> {
    const bytes = await readFile(file.path);
    if (hasMoreEntriesThan(bytes, mostEntries)) throw tooMany;
    const zip = await JSZip.loadAsync(bytes).catch(() => {
      throw new BadArchive(`${label} is not a valid ZIP file, or is encrypted`);
    });
    const entries = new Map<string, JSZip.JSZipObject>();
    for (const entry of Object.values(zip.files)) {
      const path = entry.unsafeOriginalName ?? entry.name;
      if (/^[/\\]|^[a-z]:[/\\]|(?:^|[/\\])\.\.(?:[/\\]|$)/i.test(path) || whyUnstorable(path)) {
        throw new BadArchive(`${label} has a path that leaves the archive: ${JSON.stringify(path.slice(0, 200))}`);
      }
      if ((Number(entry.unixPermissions) & FILE_TYPE) === SYMBOLIC_LINK) {
        throw new BadArchive(`${label} has a symbolic link: '${path}'`);
      }
      if (!entry.dir) entries.set(entry.name, entry);
    }
    // Entries that share their bytes could make a small archive take any time to read.
    if ([...entries.values()].reduce((sum, entry) => sum + declared(entry).packed, 0) > bytes.length) {
      throw new BadArchive(`${label} has entries that overlap`);
    }
    return new Archive(label, entries);
  }

  get paths(): string[] {
    return [...this.entries.keys()];
  }

  has(path: string): boolean {
    return this.entries.has(path);
  }

  sizeOf(path: string): number {
    return declared(this.entries.get(path)).size;
  }

  get unpackedBytes(): number {
    return this.paths.reduce((sum, path) => sum + this.sizeOf(path), 0);
  }

  async *read(path: string): AsyncIterable<Buffer> {
    const entry = this.entries.get(path);
    if (!entry) throw new BadArchive(`${this.label} has no '${path}'`);
    const expected = declared(entry);
    const found = { size: 0, crc: 0 };
    try {
      for await (const chunk of new Readable().wrap(entry.nodeStream()) as AsyncIterable<Buffer>) {
        found.size += chunk.length;
        if (found.size > expected.size) throw new Error('it is larger than it says');
        found.crc = crc32(chunk, found.crc);
        yield chunk;
      }
      if (found.crc !== expected.crc) throw new Error('its CRC is wrong');
    } catch (error) {
      throw new BadArchive(`'${path}' in ${this.label} is damaged: ${messageOf(error).replace('Bug : ', '')}`);
    }
  }
}

/** JSZip keeps the directory's figures here, as signed numbers, and has none for an empty file. */
function declared(entry: JSZip.JSZipObject | undefined): { size: number; packed: number; crc: number } {
  const data = (entry as { _data?: Partial<Record<string, number>> } | undefined)?._data;
  const unsigned = (name: string): number => (data?.[name] ?? 0) >>> 0;
  return { size: unsigned('uncompressedSize'), packed: unsigned('compressedSize'), crc: unsigned('crc32') };
}

/** JSZip reads every entry that is there, whatever number the archive states, so they are counted first. */
function hasMoreEntriesThan(bytes: Buffer, most: number): boolean {
  const end = bytes.lastIndexOf(DIRECTORY_END);
  if (end < 0 || end + DIRECTORY_END_BYTES > bytes.length) return false;
  const isZip64 = [4, 6, 8, 10, 16].some((offset) => bytes.readUInt16LE(end + offset) === 0xffff);
  const start = isZip64 ? 0 : Math.max(0, end - bytes.readUInt32LE(end + 12));
  let count = 0;
  for (let at = bytes.indexOf(DIRECTORY_ENTRY, start); at >= 0; at = bytes.indexOf(DIRECTORY_ENTRY, at + 1)) {
    if (++count > most) return true;
  }
  return false;
}
