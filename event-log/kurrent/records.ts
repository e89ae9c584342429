// How commits are laid out in KurrentDB. It is kept for good: see docs/event-log.md before changing anything here.
import { randomUUID } from 'node:crypto';
import type { EventData, RecordedEvent } from '@eventstore/db-client';
import { z } from 'zod';
import type { StoredCommit } from '../event-log.js';

export const STREAM_PREFIX = 'varve-';
/** Names each tenant before its first commit, since KurrentDB cannot list its streams. */
export const TENANTS_STREAM = 'varve.tenants';
/** Its first record names the installation that the log belongs to. */
export const INSTALLATION_STREAM = 'varve.installation';

const PART_BYTES = 1024 * 1024;

const LABEL = z.object({ position: z.int(), hash: z.string(), part: z.int(), parts: z.int() });

/** A record's metadata. `part` counts from 1. */
export type Label = z.infer<typeof LABEL>;

/** Bytes, not JSON: the driver would parse and print JSON again, and the hash is over the exact bytes. */
export function recordsOf({ position, hash, body }: StoredCommit): EventData[] {
  const bytes = Buffer.from(body);
  const parts = Math.max(1, Math.ceil(bytes.length / PART_BYTES));
  return Array.from({ length: parts }, (_, index) => ({
    // Never the same twice. KurrentDB would acknowledge a repeated id without writing, or comparing the contents.
    id: randomUUID(),
    type: 'VarveCommit',
    contentType: 'application/octet-stream',
    data: bytes.subarray(index * PART_BYTES, (index + 1) * PART_BYTES),
    metadata: { position, hash, part: index + 1, parts },
  }));
}

export function isLabelled(record: RecordedEvent): boolean {
  return LABEL.safeParse(record.metadata).success;
}

export function labelOf(record: RecordedEvent): Label {
  const { data } = LABEL.safeParse(record.metadata);
  if (data) return data;
  throw new Error(`Record ${record.revision} of the stream '${record.streamId}' was not written by Varve`);
}

export function nameRecord(type: string, name: string): EventData {
  return { id: randomUUID(), type, contentType: 'application/json', data: { name }, metadata: undefined };
}

export function nameIn(record: RecordedEvent): string {
  return z.object({ name: z.string() }).parse(record.data).name;
}
