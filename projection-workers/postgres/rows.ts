// The current rows of `flat_table` and `jsonb` tables.
import type { Table } from '../../contracts/catalog/entries.js';
import { stringifyJson, type Json } from '../../contracts/json/json.js';
import type { RowEvent } from '../../contracts/records/events.js';
import { valueClassOf } from '../../contracts/schema/table-schema.js';
import type { Parameter } from '../../platform/postgres/pipeline.js';
import { columnLists } from '../../storage/postgres/json-lists.js';
import { bareType, type Relation } from '../../storage/postgres/layout.js';
import { arrayText } from '../../storage/postgres/parameters.js';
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
    const fresh: RowEvent[] = [];
    const revised: RowEvent[] = [];
    const deleted: number[] = [];
    for (const event of latest.values()) {
      if (event.values) (event.version === 1 ? fresh : revised).push(event);
      else deleted.push(event.row);
    }

    const queue = (text: string, values: string[]): void => {
      transaction.queue({ text, values, prepare: true });
    };
    const { insert, upsert } = statementsFor(table, relation);
    for (const columns of columnsOf(table, relation, fresh)) queue(insert, columns);
    for (const columns of columnsOf(table, relation, revised)) queue(upsert, columns);
    if (deleted.length > 0) queue(`DELETE FROM ${relation.sql} WHERE _row = ANY($1)`, [arrayText(deleted)]);
  },
};

const IDENTITY: readonly ((event: RowEvent) => Parameter)[] = [({ row }) => row, ({ version }) => version];

/** For each statement, the values as a JSON list or as an array for each field, and then the arrays of `IDENTITY`. */
function columnsOf({ schema }: Table, { form }: Relation, events: readonly RowEvent[]): string[][] {
  if (events.length === 0) return [];
  if (form === 'document') return columnLists(events, IDENTITY);
  const typed = schema.fields.map(({ id, type }) => {
    const isJson = valueClassOf(type) === 'json';
    return arrayText(events.map(({ values }) => cellOf(values?.[id] ?? null, isJson)));
  });
  return [[...typed, ...IDENTITY.map((column) => arrayText(events.map(column)))]];
}

function cellOf(value: Json, isJson: boolean): Parameter {
  return value === null || (!isJson && typeof value !== 'object') ? value : stringifyJson(value);
}

interface RowStatements {
  relation: string;
  insert: string;
  upsert: string;
}

const statementsByTable = new WeakMap<Table, RowStatements>();

/** Both take the lists of `columnsOf`. */
function statementsFor(table: Table, { sql, form }: Relation): RowStatements {
  const known = statementsByTable.get(table);
  if (known?.relation === sql) return known;
  const { fields } = table.schema;
  const columns = form === 'document' ? ['data'] : fields.map(({ id }) => id);
  const lists =
    form === 'document'
      ? ['jsonb_array_elements($1)']
      : fields.map(({ type }, index) => `unnest($${index + 1}::${bareType(type)}[])`);
  const insert = `INSERT INTO ${sql} (${columns.join(', ')}, _row, _version)
    SELECT ${lists.join(', ')}, unnest($${lists.length + 1}::bigint[]), unnest($${lists.length + 2}::integer[])`;
  const assignments = ['_version', ...columns].map((column) => `${column} = excluded.${column}`);
  const statements = {
    relation: sql,
    insert,
    upsert: `${insert} ON CONFLICT (_row) DO UPDATE SET ${assignments.join(', ')}`,
  };
  statementsByTable.set(table, statements);
  return statements;
}
