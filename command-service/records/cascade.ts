import type { Table } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { checkRow, defaultValues } from '../../contracts/records/cast-row.js';
import type { RowEvent } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import type { ForeignKey } from '../../contracts/schema/table-schema.js';
import { lookUp, type Deciding } from '../command.js';
import { erasedFields } from '../erasure/personal.js';
import { partsOf, type StoredRow } from '../write-model/claims.js';
import { referrerClaim, referrersOf, targetClaim, type Referrer } from './references.js';
import { patched, type RowDraft } from './row-draft.js';

/** A row that is gone, or something built in that rows can refer to. */
interface Gone {
  target: ForeignKey['table'];
  values: Values;
  row?: number;
  /** Claims that other rows take over. What refers to one of those loses nothing. */
  handedOver?: ReadonlySet<string>;
}

interface Affected {
  referrer: Referrer;
  claim: string;
  cause: RowEvent['cause'];
}

export function* deleteRows(
  draft: RowDraft,
  table: Table,
  rows: readonly StoredRow[],
  handedOver?: Gone['handedOver'],
): Deciding<void> {
  for (const row of rows) draft.delete(table, row);
  yield* followDeleteActions(
    draft,
    rows.map(({ id, values }) => ({ target: table.id, values, row: id, handedOver })),
  );
}

/** One level to a round trip. RESTRICT and NO ACTION are left to the integrity check. */
export function* followDeleteActions(draft: RowDraft, gone: readonly Gone[]): Deciding<void> {
  let level = [...gone];
  const toRepoint: Affected[] = [];
  while (level.length > 0) {
    const affected = level.flatMap((doomed) => affectedBy(draft, doomed));
    if (affected.length > 0) yield* lookUp({ holders: affected.map(({ claim }) => claim) });
    level = [];
    for (const { referrer, claim, cause } of affected) {
      if (referrer.key.onDelete !== 'CASCADE') {
        toRepoint.push({ referrer, claim, cause });
        continue;
      }
      for (const row of holdersOf(draft, referrer.table, claim)) {
        draft.delete(referrer.table, row, cause);
        level.push({ target: referrer.table.id, values: row.values, row: row.id });
      }
    }
  }
  // Last, so that a row which the cascade deletes anyway is not changed first.
  for (const { referrer, claim, cause } of toRepoint) {
    for (const row of holdersOf(draft, referrer.table, claim)) repoint(draft, referrer, row, cause);
  }
}

function affectedBy(draft: RowDraft, { target, values, row, handedOver }: Gone): Affected[] {
  const { catalog } = draft.context;
  return referrersOf(catalog, target).flatMap((referrer) => {
    if (handedOver?.has(targetClaim(catalog, referrer.key, partsOf(referrer.key.references, values) ?? []) ?? ''))
      return [];
    const { onDelete } = referrer.key;
    const claim = onDelete === 'NO ACTION' || onDelete === 'RESTRICT' ? undefined : referrerClaim(referrer, values);
    return claim ? [{ referrer, claim, cause: { key: referrer.key.id, row } }] : [];
  });
}

function holdersOf(draft: RowDraft, table: Table, claim: string): StoredRow[] {
  return draft.rows.holders(claim).map((id) => draft.rows.row(table.id, id));
}

function repoint(draft: RowDraft, { table, key }: Referrer, row: StoredRow, cause: Affected['cause']): void {
  const defaults: Values = key.onDelete === 'SET DEFAULT' ? defaultValues(table) : {};
  const values = patched(row.values, Object.fromEntries(key.fields.map((field) => [field, defaults[field] ?? null])));
  const problems = checkRow(table, values, draft.context.limits, erasedFields(table, row));
  if (key.fields.some((field) => table.schema.primaryKey.fields.includes(field))) {
    problems.push({ message: 'a primary key cannot be changed' });
  }
  if (problems.length > 0) {
    const atOrigin = problems.map((problem) => ({ ...problem, row: draft.origin }));
    throw conflict(`${key.onDelete} cannot be applied to the rows of '${table.name}' that refer to this row`, atOrigin);
  }
  draft.update(table, row, values, cause);
}
