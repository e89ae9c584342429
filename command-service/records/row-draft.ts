import type { Table } from '../../contracts/catalog/entries.js';
import { sameJson, type Json } from '../../contracts/json/json.js';
import { JsonMeter } from '../../contracts/json/size.js';
import { RowCreated, RowDeleted, RowUpdated, type RowEvent } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import { tooManyBytes, tooManyEvents, type DecisionContext } from '../command.js';
import { markPersonal } from '../erasure/personal.js';
import { keyClaim, tombstoneClaim, type StoredRow } from '../write-model/claims.js';
import { RowChanges } from '../write-model/row-state.js';

type Cause = RowEvent['cause'];

/** A row that a command has changed, from before its first change to after its last. */
export interface Touched {
  table: Table;
  before: StoredRow | undefined;
  after: StoredRow;
  /** The index, in a bulk request, of the last operation that changed it. */
  origin: number | undefined;
}

/** One command's row events so far, and the rows as they would leave them. */
export class RowDraft {
  readonly events: RowEvent[] = [];
  readonly rows: RowChanges;
  readonly touched = new Map<string, Touched>();
  /** The operation that changes are now being made for. */
  origin: number | undefined;
  /** Defaults and stored values let a small request ask for a commit too large even to be written out. */
  private readonly meter: JsonMeter;

  constructor(readonly context: DecisionContext) {
    this.meter = new JsonMeter(context.limits.commitBytes);
    this.rows = new RowChanges(context.rows);
  }

  /** The claim must have been looked up with its holders. */
  holderOf(table: Table, claim: string): StoredRow | undefined {
    const id = this.rows.holders(claim).at(-1);
    return id === undefined ? undefined : this.rows.row(table.id, id);
  }

  liveRow(table: Table, key: readonly Json[]): StoredRow | undefined {
    return this.holderOf(table, keyClaim(table, key));
  }

  deletedRow(table: Table, key: readonly Json[]): StoredRow | undefined {
    return this.holderOf(table, tombstoneClaim(table, key));
  }

  /** `deleted` is the row that last had the same key. The new row continues its history. */
  create(table: Table, values: Values, deleted?: StoredRow): void {
    const row = deleted?.id ?? this.rows.counters(table.id).lastRow + 1;
    this.record(table, RowCreated.of({ table: table.id, row, version: (deleted?.version ?? 0) + 1, values }));
  }

  update(table: Table, before: StoredRow, values: Values, cause?: Cause): void {
    const changed = changedKeys(before.values, values);
    this.record(
      table,
      RowUpdated.of({
        table: table.id,
        row: before.id,
        version: before.version + 1,
        values,
        changed,
        ...(cause && { cause }),
      }),
    );
  }

  delete(table: Table, before: StoredRow, cause?: Cause): void {
    this.record(
      table,
      RowDeleted.of({ table: table.id, row: before.id, version: before.version + 1, ...(cause && { cause }) }),
    );
  }

  record(table: Table, event: RowEvent): void {
    const { limits } = this.context;
    if (this.events.length >= limits.commitEvents) throw tooManyEvents(limits);
    if (event.values && !this.meter.fits(event.values)) throw tooManyBytes(limits);
    const name = `${table.id}/${event.row}`;
    const earlier = this.touched.get(name);
    const current = event.version > 1 ? this.rows.row(table.id, event.row) : undefined;
    const before = earlier ? earlier.before : current;
    if (current?.position !== undefined) event.previous = current.position;
    markPersonal(table, event, current);
    this.rows.apply(table, event);
    this.events.push(event);
    this.touched.set(name, { table, before, after: this.rows.row(table.id, event.row), origin: this.origin });
  }
}

export function changedKeys(before: Values, after: Values): string[] {
  const changed = Object.keys(after).filter((key) => !sameJson(before[key], after[key]));
  for (const key of Object.keys(before)) if (!(key in after)) changed.push(key);
  return changed;
}

/** A null in the patch clears the field. */
export function patched(values: Values, patch: Values): Values {
  const result: Values = {};
  for (const key in values) if (!(key in patch)) result[key] = values[key] ?? null;
  for (const key in patch) {
    const value = patch[key] ?? null;
    if (value !== null) result[key] = value;
  }
  return result;
}
