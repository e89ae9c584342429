// Every version of every row, each valid over a range of positions.
import type { Personal } from '../../contracts/events/event.js';
import { operationOf } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import { jsonLists } from '../../storage/postgres/json-lists.js';
import { createHistoryRelation, historyIndexes, subjectIndex } from '../../storage/postgres/table-definitions.js';
import type { TableProjector } from './projector.js';

type Version = [
  row: number,
  version: number,
  validFrom: number,
  validTo: number | null,
  time: string,
  operation: string,
  actor: string,
  values: Values | null,
  personal?: Personal,
];

export const historyProjector: TableProjector = {
  changeTable({ transaction, layout, deferIndexes }, { before, after }) {
    if (before?.materialized) return;
    const relation = layout.history(after);
    const indexes = deferIndexes ? [subjectIndex(relation)] : historyIndexes(after, relation);
    const statements = [...createHistoryRelation(relation), ...indexes.map(({ create }) => create)];
    transaction.queue(...statements.map((text) => ({ text })));
  },

  writeRows({ transaction, layout }, table, versions) {
    const { sql } = layout.history(table);
    const latest = new Map<number, Version>();
    const added: Version[] = [];
    const superseded: [row: number, version: number, position: number][] = [];
    for (const { event, position, time, actor } of versions) {
      const previous = latest.get(event.row);
      if (previous) previous[3] = position;
      else if (event.version > 1) superseded.push([event.row, event.version - 1, position]);
      const values = event.values ?? previous?.[7] ?? null;
      const version: Version = [event.row, event.version, position, null, time, operationOf(event), actor, values];
      const personal = event.values ? event.personal : previous?.[8];
      if (personal) version[8] = personal;
      latest.set(event.row, version);
      added.push(version);
    }
    if (superseded.length > 0) {
      transaction.queue({ text: supersede(sql), values: [JSON.stringify(superseded)], prepare: true });
    }
    for (const { text } of jsonLists(added)) transaction.queue({ text: insert(sql), values: [text], prepare: true });
  },
};

/** A delete keeps the values of the version before it. */
function insert(relation: string): string {
  const orLast = (given: string, column: string): string => `CASE WHEN v -> 7 <> 'null' THEN ${given} ELSE (
    SELECT ${column} FROM ${relation} WHERE _row = (v -> 0)::bigint AND _version = (v -> 1)::integer - 1) END`;
  return `INSERT INTO ${relation} (_row, _version, valid_from, valid_to, time, operation, actor, data, personal)
    SELECT (v -> 0)::bigint, (v -> 1)::integer, (v -> 2)::bigint, (v ->> 3)::bigint, (v ->> 4)::timestamptz, v ->> 5,
      v ->> 6, ${orLast('v -> 7', 'data')}, ${orLast('v -> 8', 'personal')}
    FROM jsonb_array_elements($1) v`;
}

// The LIMIT keeps each look-up an index probe, whatever the planner believed when the table was small.
function supersede(relation: string): string {
  return `UPDATE ${relation} h SET valid_to = (s -> 2)::bigint
    FROM jsonb_array_elements($1) s, LATERAL (
      SELECT ctid FROM ${relation} WHERE _row = (s -> 0)::bigint AND _version = (s -> 1)::integer LIMIT 1) found
    WHERE h.ctid = found.ctid`;
}
