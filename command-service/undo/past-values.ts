// What rows held at an earlier position, read from the log by following each row's own chain of commits.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { inTodaysForm, pastConversions } from '../../contracts/evolution/conversions.js';
import { addTo } from '../../contracts/lists-by-key.js';
import { isRowEvent, type RowEvent } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import { commitAt, type Deciding } from '../command.js';
import { patched } from '../records/row-draft.js';
import type { StoredRow } from '../write-model/claims.js';

/** By row id, under today's schema. A row that did not exist then is left out. */
export function* valuesAt(
  catalog: Catalog,
  table: Table,
  rows: readonly StoredRow[],
  asOf: number,
): Deciding<Map<number, Values>> {
  const past = new Map<number, Values>();
  let level = new Map<number, StoredRow[]>();
  for (const row of rows) {
    const { position = 0 } = row;
    if (position > asOf) addTo(level, position, row);
    else if (!row.deleted) past.set(row.id, row.values);
  }
  while (level.size > 0) {
    const earlier = new Map<number, StoredRow[]>();
    for (const [position, waiting] of level) {
      const events = new Map<number, RowEvent>();
      for (const event of (yield* commitAt(position)).events) {
        if (isRowEvent(event) && event.table === table.id) events.set(event.row, event);
      }
      for (const row of waiting) {
        const event = events.get(row.id);
        if (position > asOf && event?.previous !== undefined) addTo(earlier, event.previous, row);
        if (position <= asOf && event?.values) past.set(row.id, asToday(catalog, table, row, event, position));
      }
    }
    level = earlier;
  }
  return past;
}

function asToday(catalog: Catalog, table: Table, row: StoredRow, event: RowEvent, position: number): Values {
  const values = inTodaysForm(pastConversions(catalog, table.id), row.id, event.values ?? {}, position);
  if (!row.erasedAt) return values;
  // What was written before its field became personal is still in the log, and must not come back.
  const erased = Object.entries(row.erasedAt).filter(
    ([field, at]) => at > position && !event.personal?.fields.includes(field),
  );
  return patched(values, Object.fromEntries(erased.map(([field]) => [field, null])));
}
