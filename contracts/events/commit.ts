import type { Event, Moment } from './event.js';

export const COMMIT_FORMAT = 1;

/** What the first commit of a tenant chains to. */
export const GENESIS_HASH = '0'.repeat(64);

/** The actor of commits that Varve makes by itself. */
export const SYSTEM_ACTOR = 'system';

export interface Idempotency {
  key: string;
  /** A keyed digest of the request, which tells a repeat from another request under the same key. */
  fingerprint: string;
  /** What the first answer was made from, besides the events. It holds no row values. */
  outcome: unknown;
}

/** One command's events, with personal values in the clear. */
export interface CommitDraft extends Moment {
  actor: string;
  requestId: string;
  idempotency?: Idempotency;
  events: readonly Event[];
}

export interface Commit extends CommitDraft {
  hash: string;
}
