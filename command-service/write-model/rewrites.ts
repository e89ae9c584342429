import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Event } from '../../contracts/events/event.js';
import type { Transaction } from '../../platform/postgres/database.js';
import { ERASURE_REWRITE } from '../erasure/rewrite.js';
import { SCHEMA_REWRITE } from '../evolution/rewrite-rows.js';

export interface RewriteContext {
  transaction: Transaction;
  tenant: string;
  event: Event;
  position: number;
  before: Catalog;
  after: Catalog;
}

/** What one event does to the write model's stored rows, claims or counters in bulk. It runs as the log is replayed. */
export interface Rewrite {
  follows(event: Event): boolean;
  run(context: RewriteContext): Promise<void>;
}

export const REWRITES: readonly Rewrite[] = [SCHEMA_REWRITE, ERASURE_REWRITE];

export function needsRewrite(event: Event): boolean {
  return REWRITES.some((rewrite) => rewrite.follows(event));
}
