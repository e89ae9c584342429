// Every version of every row, each valid over a range of positions.
import type { Personal } from '../../contracts/events/event.js';
import { operationOf } from '../../contracts/records/events.js';
import type { Values } from '../../contracts/records/row.js';
import type { Parameter } from '../../platform/postgres/pipeline.js';
import { columnLists } from '../../storage/postgres/json-lists.js';
import { createHistoryRelation, historyIndexes, subjectIndex } from '../../storage/postgres/table-definitions.js';
import type { RowVersion, TableProjector } from './projector.js';

interface Version {
  source: RowVersion;
  validTo: number | null;
  values: Values | null;
  personal: Personal | undefined;
}

/** In the order of `insert`'s parameters, after the values. */
const COLUMNS: readonly ((version: Version) => Parameter)[] = [
  ({ source }) => source.event.row,
  ({ source }) => source.event.version,
  ({ source }) => source.position,
  ({ validTo }) => validTo,
  ({ source }) => source.time,
  ({ source }) => operationOf(source.event),
  ({ source }) => source.actor,
  ({ personal }) => (personal ? JSON.stringify(personal) : null),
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
    for (const source of versions) {
      const { event, position } = source;
      const previous = latest.get(event.row);
      if (previous) previous.validTo = position;
      else if (event.version > 1) superseded.push([event.row, event.version - 1, position]);
      const holder = event.values ? event : previous;
      const version = { source, validTo: null, values: holder?.values ?? null, personal: holder?.personal };
      latest.set(event.row, version);
      added.push(version);
    }
    if (superseded.length > 0) {
      transaction.queue({ text: supersede(sql), values: [JSON.stringify(superseded)], prepare: true });
    }
    for (const values of columnLists(added, COLUMNS)) transaction.queue({ text: insert(sql), values, prepare: true });
  },
};

/** A delete keeps the values of the version before it. */
function insert(relation: string): string {
  const orLast = (column: string): string => `CASE WHEN v.data <> 'null' THEN v.${column} ELSE (
    SELECT ${column} FROM ${relation} WHERE _row = v._row AND _version = v._version - 1) END`;
  return `INSERT INTO ${relation} (_row, _version, valid_from, valid_to, time, operation, actor, data, personal)
    SELECT _row, _version, valid_from, valid_to, time, operation, actor, ${orLast('data')}, ${orLast('personal')}
    FROM (SELECT jsonb_array_elements($1), unnest($2::bigint[]), unnest($3::integer[]), unnest($4::bigint[]),
      unnest($5::bigint[]), unnest($6::timestamptz[]), unnest($7::text[]), unnest($8::text[]), unnest($9::jsonb[])
    ) v(data, _row, _version, valid_from, valid_to, time, operation, actor, personal)`;
}

// The LIMIT keeps each look-up an index probe, whatever the planner believed when the table was small.
function supersede(relation: string): string {
  return `UPDATE ${relation} h SET valid_to = (s -> 2)::bigint
    FROM jsonb_array_elements($1) s, LATERAL (
      SELECT ctid FROM ${relation} WHERE _row = (s -> 0)::bigint AND _version = (s -> 1)::integer LIMIT 1) found
    WHERE h.ctid = found.ctid`;
}
