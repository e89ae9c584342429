import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Credential } from '../../contracts/identity/credentials.js';
import type { Command, Decision } from '../command.js';

export interface Submission<Outcome = unknown> {
  command: Command<Outcome>;
  requestId: string;
  /** Checked again when the command is decided, so a right that was revoked meanwhile no longer counts. */
  credential?: Credential;
  adminOnly?: boolean;
  /** Who is recorded when there is no credential. By default, Varve itself. */
  actor?: string;
  idempotency?: { key: string; fingerprint: string };
}

export interface Receipt<Outcome = unknown> {
  decision: Decision<Outcome>;
  /** Of the command's commit. If it made none, the position that it was decided at. */
  position: number;
  /** As the command left it. */
  catalog: Catalog;
}

export interface Waiting extends Submission {
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}
