// The stored form of a commit. It is kept for good: see docs/event-log.md before changing anything here.
import { createHash } from 'node:crypto';
import { COMMIT_FORMAT, type Commit, type CommitDraft, type Idempotency } from '../contracts/events/commit.js';
import type { Event, Sealed } from '../contracts/events/event.js';
import { upcast } from '../contracts/events/registry.js';
import { parseJson, stringifyJson, type JsonObject } from '../contracts/json/json.js';
import type { Sealer } from '../contracts/sealer.js';
import type { StoredCommit } from './event-log.js';

type StoredEvent = Event & { sealed?: Sealed };

export interface Envelope {
  format: number;
  tenant: string;
  position: number;
  time: string;
  actor: string;
  request_id: string;
  idempotency: Idempotency | null;
  previous_hash: string;
  events: readonly StoredEvent[];
}

export function hashOf(body: string): string {
  return createHash('sha256').update(body).digest('hex');
}

/** Gives the events with their personal values moved into a sealed box. */
export async function sealEvents(tenant: string, events: readonly Event[], sealer: Sealer): Promise<StoredEvent[]> {
  const personal = events.flatMap((event) => {
    if (!event.personal) return [];
    const { subject, fields } = event.personal;
    const entries = Object.entries(event.values ?? {});
    const hidden = Object.fromEntries(entries.filter(([key]) => fields.includes(key)));
    const clear = Object.fromEntries(entries.filter(([key]) => !fields.includes(key)));
    return [{ event, clear, subject, text: stringifyJson(hidden) }];
  });
  const boxes = await sealer.seal(tenant, personal);
  const sealed = new Map<Event, StoredEvent>(
    personal.map(({ event, clear }, index) => [event, { ...event, values: clear, sealed: boxes[index] }]),
  );
  return events.map((event) => sealed.get(event) ?? event);
}

/** The draft's events must be sealed already. */
export function encodeCommit(tenant: string, draft: CommitDraft, previousHash: string): StoredCommit {
  const envelope: Envelope = {
    format: COMMIT_FORMAT,
    tenant,
    position: draft.position,
    time: draft.time,
    actor: draft.actor,
    request_id: draft.requestId,
    idempotency: draft.idempotency ?? null,
    previous_hash: previousHash,
    events: draft.events,
  };
  const body = stringifyJson(envelope);
  return { position: draft.position, hash: hashOf(body), body };
}

export function parseEnvelope({ body, position }: StoredCommit): Envelope {
  const envelope = parseJson(body) as unknown as Envelope;
  if (envelope.format !== COMMIT_FORMAT) {
    throw new Error(`Commit ${position} has format ${envelope.format}, from a newer Varve. Upgrade to read this log.`);
  }
  return envelope;
}

/** Values whose key has been destroyed are left out. */
export async function decodeCommits(
  tenant: string,
  stored: readonly StoredCommit[],
  sealer: Sealer,
): Promise<Commit[]> {
  const parsed = stored.map((commit) => ({ envelope: parseEnvelope(commit), hash: commit.hash }));
  const closed = parsed.flatMap(({ envelope }) =>
    envelope.events.flatMap((event) => (event.personal && event.sealed ? [{ event, box: event.sealed }] : [])),
  );
  const texts = await sealer.open(
    tenant,
    closed.map(({ box }) => box),
  );
  closed.forEach(({ event }, index) => {
    const text = texts[index];
    if (text !== undefined) event.values = { ...event.values, ...(parseJson(text) as JsonObject) };
    delete event.sealed;
  });
  return parsed.map(({ envelope, hash }) => ({
    position: envelope.position,
    time: envelope.time,
    actor: envelope.actor,
    requestId: envelope.request_id,
    ...(envelope.idempotency && { idempotency: envelope.idempotency }),
    events: envelope.events.map(upcast),
    hash,
  }));
}
