// The backup format: gzipped lines, each a tag, a space and its content. It is kept for good: see docs/backups.md.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { messageOf } from '../../contracts/errors.js';
import type { StoredCommit } from '../../event-log/event-log.js';
import { deriveKey } from '../../platform/keys/cipher.js';

export const BACKUP_VERSION = 1;

const sha256 = z.string().regex(/^[0-9a-f]{64}$/);
const JSON_LINES = {
  'varve-backup': z.object({ version: z.int(), created_at: z.string(), key_check: z.string() }),
  tenant: z.object({ slug: z.string().regex(/^[a-z0-9][a-z0-9-]*$/), head: z.int().positive() }),
  key: z.object({ id: z.string(), subject: z.string(), wrapped: z.string() }),
  file: z.object({ hash: sha256, size: z.int().min(0) }),
};
type JsonTag = keyof typeof JSON_LINES;

export type BackupRecord =
  | { [Tag in JsonTag]: { tag: Tag; content: z.infer<(typeof JSON_LINES)[Tag]> } }[JsonTag]
  | { tag: 'commit'; content: StoredCommit }
  | { tag: 'bytes'; content: Buffer };

export class DamagedBackup extends Error {
  constructor(problem: string) {
    super(`The backup is damaged: ${problem}`);
  }
}

/** Tells whether a master key is the backup's, and nothing about that key. */
export function keyCheck(masterKey: Buffer): string {
  return deriveKey(masterKey, 'backup key check').toString('hex');
}

/** Ends with the SHA-256 of all the lines before, so that no cut or change goes unnoticed. */
export async function* toLines(records: AsyncIterable<BackupRecord>): AsyncGenerator<string> {
  const digest = createHash('sha256');
  let chunk = '';
  for await (const record of records) {
    chunk += `${record.tag} ${contentOf(record)}\n`;
    if (chunk.length < 65_536) continue;
    digest.update(chunk);
    yield chunk;
    chunk = '';
  }
  yield `${chunk}end ${digest.update(chunk).digest('hex')}\n`;
}

function contentOf({ tag, content }: BackupRecord): string {
  if (tag === 'commit') return `${content.position} ${content.hash} ${content.body}`;
  return tag === 'bytes' ? content.toString('base64') : JSON.stringify(content);
}

export async function* readRecords(path: string): AsyncGenerator<BackupRecord> {
  const digest = createHash('sha256');
  let [number, ended] = [0, false];
  for await (const line of linesOf(path)) {
    const [tag = ''] = line.split(' ', 1);
    const text = line.slice(tag.length + 1);
    if ((++number === 1) !== (tag === 'varve-backup')) throw new Error(`${path} is not a Varve backup`);
    if (ended) throw new DamagedBackup('it goes on after its end');
    ended = tag === 'end';
    if (ended && text !== digest.digest('hex')) throw new DamagedBackup('its checksum does not match');
    if (ended) continue;
    digest.update(`${line}\n`);
    const record = parseRecord(tag, text, number);
    if (record.tag === 'varve-backup' && record.content.version > BACKUP_VERSION) {
      throw new Error(`The backup has format ${record.content.version}, from a newer Varve. Upgrade to restore it.`);
    }
    yield record;
  }
  if (!ended) throw new DamagedBackup('it is cut short');
}

function parseRecord(tag: string, text: string, number: number): BackupRecord {
  if (tag === 'bytes') return { tag, content: Buffer.from(text, 'base64') };
  if (tag === 'commit') {
    const [position = '', hash = ''] = text.split(' ', 2);
    return { tag, content: { position: Number(position), hash, body: text.slice(position.length + hash.length + 2) } };
  }
  try {
    return { tag, content: JSON_LINES[tag as JsonTag].parse(JSON.parse(text)) } as BackupRecord;
  } catch {
    throw new DamagedBackup(`line ${number} cannot be read`);
  }
}

/** Not `readline`, which reads far ahead of a slow consumer. */
async function* linesOf(path: string): AsyncGenerator<string> {
  const text = pipeline(createReadStream(path), createGunzip({ chunkSize: 65_536 }), () => undefined).setEncoding(
    'utf8',
  );
  let partial = '';
  try {
    for await (const chunk of text as AsyncIterable<string>) {
      const lines = chunk.split('\n');
      lines[0] = partial + (lines[0] ?? '');
      partial = lines.pop() ?? '';
      yield* lines;
    }
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    throw code.startsWith('Z_') ? new DamagedBackup(`it cannot be unpacked (${messageOf(error)})`) : error;
  }
}
