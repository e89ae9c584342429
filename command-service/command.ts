import type { TableAccess } from '../contracts/access/access.js';
import type { Catalog } from '../contracts/catalog/catalog.js';
import type { Provider, Table } from '../contracts/catalog/entries.js';
import { tooLarge, type Refusal } from '../contracts/errors.js';
import type { Commit } from '../contracts/events/commit.js';
import type { Event } from '../contracts/events/event.js';
import type { Filter } from '../contracts/filters/filter.js';
import type { Principal } from '../contracts/identity/principal.js';
import { describeLimit, type Limits } from '../contracts/limits.js';
import type { Answer } from '../platform/http/route.js';
import type { StoredRow } from './write-model/claims.js';
import type { RowState } from './write-model/row-state.js';

/** All that a decision may depend on. */
export interface DecisionContext {
  catalog: Catalog;
  /** Absent when Varve acts by itself. */
  principal: Principal | undefined;
  /** The time that the commit will carry. */
  time: string;
  limits: Limits;
  /** Those that this installation is set up for. */
  providers: readonly Provider[];
  /** May be read only after the first `lookUp` or `scan`: until then, earlier commands may still change it. */
  rows: RowState;
  newUuid: () => string;
}

export interface Decision<Outcome> {
  /** With none, nothing is appended. */
  events: readonly Event[];
  /** JSON that `respond` needs besides the events. It is logged with an idempotency key, so it holds nothing secret. */
  outcome: Outcome;
}

export interface Lookup {
  /** Claims whose holders' ids are needed. */
  claims?: readonly string[];
  /** Claims whose holders are needed whole. */
  holders?: readonly string[];
  rows?: readonly (readonly [table: number, id: number])[];
}

/** A page of a table's rows, in order of id. Only an `exclusive` command may scan. */
export interface Scan {
  table: Table;
  filter: Filter;
  afterRow?: number;
  limit: number;
  withDeleted?: boolean;
  /** Only rows that a commit after this position has changed. */
  changedAfter?: number;
  /** The rows are only looked at, and need not stay in memory. */
  passing?: boolean;
}

export type Need =
  | ({ kind: 'lookup' } & Lookup)
  | ({ kind: 'scan' } & Scan)
  | { kind: 'access'; table: Table }
  | { kind: 'commit'; position: number }
  | { kind: 'keys'; subjects: readonly string[] };

/**
 * A decider that needs rows yields what it needs, and the writer loads it. So deciders stay pure, and the first needs
 * of a whole batch are met in one round trip.
 */
export type Deciding<Result> = Generator<Need, Result, unknown>;

export function* lookUp(lookup: Lookup): Deciding<void> {
  yield { kind: 'lookup', ...lookup };
}

export function* scan(request: Scan): Deciding<StoredRow[]> {
  return (yield { kind: 'scan', ...request }) as StoredRow[];
}

export function* accessTo(table: Table): Deciding<TableAccess> {
  return (yield { kind: 'access', table }) as TableAccess;
}

/** Only an `exclusive` command may read the log, since only then is every earlier command in it. */
export function* commitAt(position: number): Deciding<Commit> {
  return (yield { kind: 'commit', position }) as Commit;
}

/** The ids of the keys that these data subjects have. Likewise only for an `exclusive` command. */
export function* keysOf(subjects: readonly string[]): Deciding<string[]> {
  return (yield { kind: 'keys', subjects }) as string[];
}

export interface Command<Outcome = unknown> {
  /** Decided in a batch of its own. */
  exclusive?: boolean;
  /** A digest of a streamed body, which tells a repeat of the request from another one. */
  content?: string;
  /** Throws a `Refusal` to reject. It may run more than once. */
  decide(context: DecisionContext): Decision<Outcome> | Deciding<Decision<Outcome>>;
  /** Also makes the answer to a repeat, from the logged decision and the catalog of that later time. */
  respond(decision: Decision<Outcome>, catalog: Catalog): Answer;
}

export function tooManyBytes(limits: Limits): Refusal {
  return tooLarge(`This change has more bytes than ${describeLimit(limits, 'commitBytes')}`);
}

export function tooManyEvents(limits: Limits): Refusal {
  return tooLarge(`This would make more changes at once than ${describeLimit(limits, 'commitEvents')}`);
}
