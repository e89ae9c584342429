import type { Table } from '../../contracts/catalog/entries.js';
import type { SubjectsErased } from '../../contracts/erasure/events.js';
import type { DataOf } from '../../contracts/events/event.js';
import { lostKey } from '../../contracts/evolution/conversion.js';
import type { Target } from './projector.js';

/** A version's keys for these fields, those that hold what a retype could not convert included. */
function keysOf(fields: string, condition = 'true'): string {
  return `ARRAY(SELECT prefix || field FROM jsonb_array_elements_text(${fields}) field,
    unnest(ARRAY['', '${lostKey('')}']) prefix WHERE ${condition})`;
}

/** Leaves history as a replay without the keys would make it. Current rows have events of their own. */
export function eraseFromHistory(
  { transaction, layout }: Target,
  table: Table,
  { subjects, rows }: DataOf<typeof SubjectsErased>,
): void {
  const { sql } = layout.history(table);
  transaction.queue({
    text: `UPDATE ${sql} SET data = data - ${keysOf(`personal -> 'fields'`)}
      WHERE personal IS NOT NULL AND personal ->> 'subject' = ANY(ARRAY(SELECT json_array_elements_text($1)))`,
    values: [JSON.stringify(subjects)],
  });
  const own = rows.filter((row) => row.table === table.id);
  if (own.length === 0) return;
  // What a version holds sealed for some other subject is that subject's, and stays.
  transaction.queue({
    text: `UPDATE ${sql} h SET data = data - ${keysOf('erased.fields', `(personal -> 'fields' ? field) IS NOT TRUE`)}
      FROM jsonb_to_recordset($1) AS erased("row" bigint, fields jsonb) WHERE h._row = erased."row"`,
    values: [JSON.stringify(own)],
  });
}
