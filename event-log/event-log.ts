import type { HeadListener } from './head-listener.js';

/** A commit as the log keeps it. `hash` is the SHA-256 of `body`, which names the hash of the commit before. */
export interface StoredCommit {
  position: number;
  hash: string;
  /** One line of JSON. */
  body: string;
}

/** A read stops at whichever bound it meets first, but gives at least one commit if there is any. */
export interface ReadLimit {
  commits: number;
  bytes: number;
}

/** The stream is not at the position that the append expected. Nothing was written. */
export class PositionConflict extends Error {}

/** The append was certainly not written, and trying again at once would not help: a full disk, say. */
export class AppendRefused extends Error {}

/** One stream per tenant, whose positions are 1, 2, 3… in commit order. */
export interface EventLog {
  /** Atomic and durable. After any error but the two above, the commits may or may not have been written. */
  append(tenant: string, expectedPosition: number, commits: readonly StoredCommit[]): Promise<void>;
  read(tenant: string, afterPosition: number, limit: ReadLimit): Promise<StoredCommit[]>;
  /** 0 for a tenant with no stream. */
  head(tenant: string): Promise<number>;
  heads(): Promise<Map<string, number>>;
  /** Reports each stream's head at once, and again soon after it moves, whichever process moved it. */
  subscribe(listener: HeadListener): () => void;
  close(): Promise<void>;
}
