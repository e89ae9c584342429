import type { Table } from '../../contracts/catalog/entries.js';
import { ExactNumber } from '../../contracts/json/numbers.js';
import type { RowEvent } from '../../contracts/records/events.js';
import { fieldById } from '../../contracts/schema/table-schema.js';
import { claimsOf, type StoredRow } from './claims.js';

/** The highest row id and the highest integer key that a table has ever held. */
export interface Counters {
  lastRow: number;
  lastKey: bigint;
}

export const NO_COUNTERS: Counters = { lastRow: 0, lastKey: 0n };

/** Rows as a decider sees them. Asking for something that it has not yielded a need for is a fault. */
export interface RowState {
  row(table: number, id: number): StoredRow;
  /** The ids of the rows that hold a claim. */
  holders(claim: string): readonly number[];
  counters(table: number): Counters;
}

/** Changes laid over a state, which stays as it was. */
export class RowChanges implements RowState {
  constructor(
    private readonly base: RowState,
    readonly rows = new Map<number, Map<number, StoredRow>>(),
    /** For each claim, the rows that have taken it (true) or given it up (false). */
    readonly claims = new Map<string, Map<number, boolean>>(),
    readonly movedCounters = new Map<number, Counters>(),
  ) {}

  /** The same changes over another reading of the state. It may have them already, or not. */
  over(base: RowState): RowState {
    return new RowChanges(base, this.rows, this.claims, this.movedCounters);
  }

  row(table: number, id: number): StoredRow {
    return this.rows.get(table)?.get(id) ?? this.base.row(table, id);
  }

  holders(claim: string): readonly number[] {
    const held = this.base.holders(claim);
    const changes = this.claims.get(claim);
    if (!changes) return held;
    const holders = held.filter((id) => !changes.has(id));
    for (const [id, holds] of changes) if (holds) holders.push(id);
    return holders;
  }

  counters(table: number): Counters {
    return this.movedCounters.get(table) ?? this.base.counters(table);
  }

  /** A draft does not know its commit's `position` yet. */
  apply(table: Table, event: RowEvent, position?: number): void {
    const before = event.version > 1 ? this.row(table.id, event.row) : undefined;
    const values = event.values ?? before?.values ?? {};
    const after: StoredRow = {
      id: event.row,
      version: event.version,
      values,
      deleted: !event.values,
      position: position ?? before?.position,
      personal: event.values ? event.personal : before?.personal,
      erasedAt: before?.erasedAt,
    };
    this.put(table.id, after);

    const given = before ? claimsOf(table, before) : [];
    const taken = claimsOf(table, after);
    for (const claim of given) if (!taken.includes(claim)) this.changeClaim(claim, after.id, false);
    for (const claim of taken) if (!given.includes(claim)) this.changeClaim(claim, after.id, true);
    if (!before) this.count(table, after);
  }

  /** Takes in changes that were laid over these. */
  absorb(later: RowChanges): void {
    for (const [table, rows] of later.rows) for (const row of rows.values()) this.put(table, row);
    for (const [claim, changes] of later.claims) for (const [id, holds] of changes) this.changeClaim(claim, id, holds);
    for (const [table, counters] of later.movedCounters) this.movedCounters.set(table, counters);
  }

  private put(table: number, row: StoredRow): void {
    const rows = this.rows.get(table);
    if (rows) rows.set(row.id, row);
    else this.rows.set(table, new Map<number, StoredRow>().set(row.id, row));
  }

  private changeClaim(claim: string, id: number, holds: boolean): void {
    const changes = this.claims.get(claim);
    if (!changes) this.claims.set(claim, new Map<number, boolean>().set(id, holds));
    else if (changes.has(id)) changes.delete(id);
    else changes.set(id, holds);
  }

  private count(table: Table, row: StoredRow): void {
    const { lastRow, lastKey } = this.counters(table.id);
    const key = sequenceKeyOf(table, row) ?? lastKey;
    this.movedCounters.set(table.id, { lastRow: Math.max(lastRow, row.id), lastKey: key > lastKey ? key : lastKey });
  }
}

export function sequenceKeyOf({ schema }: Table, { values }: StoredRow): bigint | undefined {
  const [id = ''] = schema.primaryKey.fields;
  if (fieldById(schema, id).generated !== 'sequence') return undefined;
  const value = values[id];
  if (value instanceof ExactNumber) return BigInt(value.digits);
  return typeof value === 'number' ? BigInt(value) : undefined;
}
