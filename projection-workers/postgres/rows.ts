// The current rows of `flat_table` and `jsonb` tables.
import type { Table } from '../../contracts/catalog/entries.js';
import { stringifyJson } from '../../contracts/json/json.js';
import type { RowEvent } from '../../contracts/records/events.js';
import { COLUMN_TYPES, type Relation } from '../../storage/postgres/layout.js';
import { createRowsRelation, rowIndexes } from '../../storage/postgres/table-definitions.js';
import type { TableProjector } from './projector.js';

export const rowsProjector: TableProjector = {
  changeTable({ transaction, layout, deferIndexes }, { before, after }) {
    if (before?.materialized || after.provider === 'mongodb') return;
    const relation = layout.rows(after);
    const indexes = deferIndexes ? [] : rowIndexes(after, relation).map(({ create }) => ({ text: create }));
    transaction.queue({ text: createRowsRelation(after, relation) }, ...indexes);
  },

  writeRows({ transaction, layout }, table, versions) {
    if (table.provider === 'mongodb') return;
    const relation = layout.rows(table);
    const latest = new Map<number, RowEvent>();
    for (const { event } of versions) latest.set(event.row, event);
    const fresh: object[] = [];
    const revised: object[] = [];
    const deleted: number[] = [];
    for (const { row, version, values } of latest.values()) {
      if (values) (version === 1 ? fresh : revised).push([row, version, values]);
      else deleted.push(row);
    }

    const queue = (text: string, list: string): void => {
      transaction.queue({ text, values: [list], prepare: true });
    };
    if (fresh.length > 0) queue(statementsFor(table, relation).insert, stringifyJson(fresh));
    if (revised.length > 0) queue(statementsFor(table, relation).upsert, stringifyJson(revised));
    if (deleted.length > 0) queue(`DELETE FROM ${relation.sql} WHERE _row = ANY($1)`, `{${deleted.join(',')}}`);
  },
};

interface RowStatements {
  relation: string;
  insert: string;
  upsert: string;
}

const statementsByTable = new WeakMap<Table, RowStatements>();

/** Both take one parameter: a JSON list of `[row, version, values]`. */
export function statementsFor(table: Table, { sql, form }: Relation): RowStatements {
  const known = statementsByTable.get(table);
  if (known?.relation === sql) return known;
  const { fields } = table.schema;
  const columns = form === 'document' ? ['data'] : fields.map(({ id }) => id);
  const typed = fields.map(({ id, type }) => `${id} ${COLUMN_TYPES[type]}`).join(', ');
  const source =
    form === 'document'
      ? 'r -> 2 FROM jsonb_array_elements($1) r'
      : `v.* FROM jsonb_array_elements($1) r, jsonb_to_record(r -> 2) AS v(${typed})`;
  const insert = `INSERT INTO ${sql} (_row, _version, ${columns.join(', ')})
    SELECT (r -> 0)::bigint, (r -> 1)::integer, ${source}`;
  const assignments = ['_version', ...columns].map((column) => `${column} = excluded.${column}`);
  const statements = {
    relation: sql,
    insert,
    upsert: `${insert} ON CONFLICT (_row) DO UPDATE SET ${assignments.join(', ')}`,
  };
  statementsByTable.set(table, statements);
  return statements;
}
