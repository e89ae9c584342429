import { keepsUndeclaredFields, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { personalFields } from '../../contracts/erasure/subjects.js';
import { conflict, type Problem, type Refusal } from '../../contracts/errors.js';
import { sameJson } from '../../contracts/json/json.js';
import { checkRow } from '../../contracts/records/cast-row.js';
import { isRowEvent, RowRestored, type RowEvent } from '../../contracts/records/events.js';
import { presentValue } from '../../contracts/records/present-row.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import { UNDECLARED_PREFIX, type Values } from '../../contracts/records/row.js';
import { checkedReader } from '../../contracts/schema/constraints.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { perSchema } from '../../contracts/schema/per-schema.js';
import { commitAt, lookUp, type Deciding, type DecisionContext } from '../command.js';
import { deleteRows } from '../records/cascade.js';
import { checkIntegrity, duplicateProblem } from '../records/integrity.js';
import { builtInTargetExists, targetClaim } from '../records/references.js';
import { patched, RowDraft } from '../records/row-draft.js';
import { claimsOf, partsOf, uniqueClaim, type StoredRow } from '../write-model/claims.js';

export function notRestorable(problems: readonly Problem[]): Refusal {
  return conflict("Nothing was restored, because it would break one of today's constraints", problems);
}

const readersOf = perSchema(({ fields }) => fields.map((field) => ({ field, read: checkedReader(field, 'json') })));

/** Puts rows back by new events, under today's constraints, together with what their deletes took along. */
export class Revival {
  readonly draft: RowDraft;
  /** Rows that a delete took along, and that stay deleted because they refer to something else that is gone. */
  leftBehind = 0;
  private readonly problems: Problem[] = [];
  private readonly toDelete: { table: Table; id: number }[] = [];
  private readonly keys: { table: Table; claim: string }[] = [];
  /** Those of every row that is put back. */
  private readonly restoredClaims = new Set<string>();
  /** The commits whose deletes are being undone, and what the undeleted rows are known by. */
  private readonly deletions = new Set<number>();
  private readonly revivedClaims = new Set<string>();
  private readonly revivedRows = new Set<string>();

  constructor(context: DecisionContext) {
    this.draft = new RowDraft(context);
  }

  /** Without `past`, the row did not exist, and is deleted. */
  put(table: Table, row: StoredRow, past: Values | undefined, { evenIfSame = false } = {}): void {
    if (!past) {
      if (!row.deleted) this.toDelete.push({ table, id: row.id });
      return;
    }
    const values = keepsUndeclaredFields(table) ? past : withoutUndeclared(past);
    if (!evenIfSame && !row.deleted && sameJson(values, row.values)) return;
    this.check(table, values);
    const { id, version } = row;
    this.draft.record(table, RowRestored.of({ table: table.id, row: id, version: version + 1, values }));
    const claim = uniqueClaim(table, table.schema.primaryKey, values);
    if (claim) this.keys.push({ table, claim });
    const claims = claimsOf(table, this.draft.rows.row(table.id, id));
    for (const held of claims) this.restoredClaims.add(held);
    if (!row.deleted) return;
    if (row.position !== undefined) this.deletions.add(row.position);
    this.revivedRows.add(`${table.id}/${id}`);
    for (const held of claims) this.revivedClaims.add(held);
  }

  /** The rows of `settled` tables are where the caller wants them, so no delete of theirs is undone unasked. */
  *finish(settled: readonly Table[] = [], promised?: (claim: string) => boolean): Deciding<RowEvent[]> {
    const { draft, problems } = this;
    for (const position of [...this.deletions]) {
      const { events } = yield* commitAt(position);
      const caused = events
        .filter(isRowEvent)
        .filter(({ cause, table }) => cause && !settled.some(({ id }) => id === table));
      yield* this.bringAlong(caused.filter(({ table }) => !draft.context.catalog.require(TABLES, table).deleted));
    }
    for (const table of new Set(this.toDelete.map((doomed) => doomed.table))) {
      const rows = this.toDelete.flatMap((doomed) =>
        doomed.table === table ? draft.rows.row(table.id, doomed.id) : [],
      );
      yield* deleteRows(
        draft,
        table,
        rows.filter(({ deleted }) => !deleted),
        this.restoredClaims,
      );
    }

    yield* lookUp({ claims: this.keys.map(({ claim }) => claim) });
    for (const { table, claim } of this.keys) {
      if (draft.rows.holders(claim).length > 1)
        problems.push(duplicateProblem(table, table.schema.primaryKey.fields, undefined));
    }
    if (problems.length > 0) throw notRestorable(problems);
    yield* checkIntegrity(draft, promised);
    return draft.events;
  }

  private *bringAlong(caused: readonly RowEvent[]): Deciding<void> {
    const { draft } = this;
    const { catalog } = draft.context;
    yield* lookUp({ rows: caused.map(({ table, row }) => [table, row]) });
    let waiting = caused.flatMap((event) => {
      const [table, row] = [catalog.require(TABLES, event.table), draft.rows.row(event.table, event.row)];
      return row.deleted && row.version === event.version ? [{ table, row, ...this.referencesOf(table, row) }] : [];
    });
    yield* lookUp({ claims: waiting.flatMap(({ claims }) => claims) });

    const isWanted = ({ claims }: { claims: string[] }): boolean =>
      claims.some((claim) => this.revivedClaims.has(claim));
    for (let before = Infinity; waiting.length < before;) {
      before = waiting.length;
      waiting = waiting.filter((candidate) => {
        const { table, row, claims, builtInsExist } = candidate;
        const own = claimsOf(table, { ...row, deleted: false });
        const fits =
          builtInsExist && claims.every((claim) => own.includes(claim) || draft.rows.holders(claim).length > 0);
        if (fits && isWanted(candidate)) this.put(table, row, row.values);
        return !draft.touched.has(`${table.id}/${row.id}`);
      });
    }
    this.leftBehind += waiting.filter(isWanted).length;
    for (const event of caused) this.pointBack(event);
  }

  private referencesOf(table: Table, { values }: StoredRow): { claims: string[]; builtInsExist: boolean } {
    const { catalog } = this.draft.context;
    const references = { claims: [] as string[], builtInsExist: true };
    for (const key of table.schema.foreignKeys) {
      const parts = partsOf(key.fields, values);
      const claim = parts && targetClaim(catalog, key, parts);
      if (claim) references.claims.push(claim);
      else if (parts) references.builtInsExist &&= builtInTargetExists(catalog, key, parts);
    }
    return references;
  }

  /** Undoes SET NULL or SET DEFAULT, unless someone has set the reference since. */
  private pointBack({ table: id, row: rowId, cause, values }: RowEvent): void {
    const { draft } = this;
    const table = draft.context.catalog.require(TABLES, id);
    const key = table.schema.foreignKeys.find((other) => other.id === cause?.key);
    if (!values || !key || cause?.row === undefined || !this.revivedRows.has(`${key.table}/${cause.row}`)) return;
    const row = draft.rows.row(id, rowId);
    if (row.deleted || !key.fields.every((field) => sameJson(row.values[field], values[field]))) return;
    const target = draft.rows.row(Number(key.table), cause.row).values;
    const reference = key.fields.map((field, place) => [field, target[key.references[place] ?? ''] ?? null] as const);
    this.put(table, row, patched(row.values, Object.fromEntries(reference)));
  }

  private check(table: Table, values: Values): void {
    const found = checkRow(table, values, this.draft.context.limits, new Set(personalFields(table.schema)));
    for (const { field, read } of readersOf(table.schema)) {
      const outcome = field.id in values ? read(presentValue(field, values[field.id])) : null;
      if (outcome instanceof Rejection) found.push({ field: field.name, message: outcome.message });
    }
    const place = `in row ${formatRowKey(table, values)} of '${table.name}'`;
    for (const { field, message } of found) this.problems.push({ field, message: `${message}, ${place}` });
  }
}

function withoutUndeclared(values: Values): Values {
  return Object.fromEntries(Object.entries(values).filter(([key]) => !key.startsWith(UNDECLARED_PREFIX)));
}
