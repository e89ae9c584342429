// Outside consumers rely on this form: see docs/kafka.md before changing anything here.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { KafkaMessage } from 'kafkajs';
import { hashOf } from '../commit-codec.js';
import type { StoredCommit } from '../event-log.js';

export interface CommitMessage {
  key: string;
  value: Buffer;
  headers: Record<'kind' | 'position' | 'hash' | 'signature', string>;
}

export interface Received {
  tenant: string;
  position: number;
  /** Absent if the commit must be read from the log. */
  stored?: StoredCommit;
}

/** Signs what it writes, so that nobody who can write to the topic can put words in the log's mouth. */
export class MessageCodec {
  constructor(private readonly key: Buffer) {}

  /** A commit of more than `mostBytes` is sent as a reference. */
  write(tenant: string, { position, hash, body }: StoredCommit, mostBytes: number): CommitMessage {
    const fits = Buffer.byteLength(body) <= mostBytes;
    return {
      key: tenant,
      value: Buffer.from(fits ? body : JSON.stringify({ tenant, position, hash })),
      headers: {
        kind: fits ? 'commit' : 'reference',
        position: String(position),
        hash,
        signature: this.sign(tenant, String(position), hash),
      },
    };
  }

  /** Undefined for a message that this installation did not write. */
  read({ key, value, headers = {} }: KafkaMessage): Received | undefined {
    const header = (name: keyof CommitMessage['headers']): string => headers[name]?.toString() ?? '';
    const [tenant, position, hash] = [key?.toString() ?? '', header('position'), header('hash')];
    const [given, expected] = [Buffer.from(header('signature')), Buffer.from(this.sign(tenant, position, hash))];
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
    const body = value?.toString() ?? '';
    const stored = hashOf(body) === hash ? { position: Number(position), hash, body } : undefined;
    return { tenant, position: Number(position), stored };
  }

  private sign(...parts: string[]): string {
    return createHmac('sha256', this.key).update(JSON.stringify(parts)).digest('base64url');
  }
}
