// A light change alters a table's relations in place. A heavy one fills new ones beside them, which readers move to
// when the catalog does, in the same transaction.
import type { Table } from '../../contracts/catalog/entries.js';
import { conversionOf, keepingLosses, lostKey, type Backfill } from '../../contracts/evolution/conversion.js';
import { TableMoved, TableSchemaChanged } from '../../contracts/evolution/events.js';
import { parseJson } from '../../contracts/json/json.js';
import { isKeyTooLong } from '../../contracts/records/row-size.js';
import type { Values } from '../../contracts/records/row.js';
import { findField } from '../../contracts/schema/table-schema.js';
import { eachPage } from '../../storage/postgres/each-page.js';
import { jsonLists } from '../../storage/postgres/json-lists.js';
import { COLUMN_TYPES, type Relation } from '../../storage/postgres/layout.js';
import {
  createHistoryRelation,
  createRowsRelation,
  historyIndexes,
  indexAndAnalyze,
  rowIndexes,
  type IndexDefinition,
} from '../../storage/postgres/table-definitions.js';
import type { TableChange, Target } from './projector.js';

const VERSION_COLUMNS = '_row, _version, valid_from, valid_to, time, operation, actor, personal';

export async function applySchemaChange(target: Target, { before, after, event }: TableChange): Promise<void> {
  if (!(TableSchemaChanged.is(event) || TableMoved.is(event)) || !before?.materialized) return;
  const { transaction, layout } = target;
  const statements: string[] = [];
  if (before.shape === after.shape) {
    if (after.provider !== 'mongodb') statements.push(...alterRows(target, before, after));
  } else {
    const [history, rows] = [layout.history(after), layout.rows(after)];
    if (TableSchemaChanged.is(event)) await copyHistory(target, before, after, event.backfill);
    else
      statements.push(
        ...createHistoryRelation(history),
        `INSERT INTO ${history.sql} TABLE ${layout.history(before).sql}`,
      );
    statements.push(...indexAndAnalyze(history, historyIndexes(after, history)));
    if (after.provider !== 'mongodb') {
      statements.push(createRowsRelation(after, rows), fillRows(after, rows, history));
      statements.push(...indexAndAnalyze(rows, rowIndexes(after, rows)));
    }
  }
  transaction.queue(...statements.map((text) => ({ text })));
}

/** Building an index holds up no reader, but dropping one does until the commit, so that comes last. */
function alterRows({ layout }: Target, before: Table, after: Table): string[] {
  const relation = layout.rows(after);
  const added = after.schema.fields.filter(({ id }) => relation.form === 'columns' && !findField(before.schema, id));
  const columns = added.map(({ id, type }) => `ADD ${id} ${COLUMN_TYPES[type]}`);
  const [old, wanted] = [rowIndexes(before, relation), rowIndexes(after, relation)];
  const notIn = (others: IndexDefinition[]) => (index: IndexDefinition) =>
    !others.some(({ name }) => name === index.name);
  const built = wanted.filter(notIn(old));
  return [
    ...(columns.length > 0 ? [`ALTER TABLE ${relation.sql} ${columns.join(', ')}`] : []),
    ...(built.length > 0 ? indexAndAnalyze(relation, built) : []),
    ...old.filter(notIn(wanted)).map(({ name }) => `DROP INDEX IF EXISTS ${layout.schema}.${name}`),
  ];
}

async function copyHistory(
  { transaction, layout }: Target,
  before: Table,
  after: Table,
  backfill: Backfill,
): Promise<void> {
  const [from, to] = [layout.history(before).sql, layout.history(after)];
  const convert = keepingLosses(conversionOf(before.schema, after.schema, backfill) ?? ((_row, values) => values));
  transaction.queue(...createHistoryRelation(to).map((text) => ({ text })));
  await eachPage(
    transaction,
    ([row, version] = ['0', '0'], limit) => ({
      text: `SELECT _row, _version, data FROM ${from} WHERE (_row, _version) > ($1, $2) ORDER BY _row, _version LIMIT $3`,
      values: [row ?? null, version ?? null, limit],
    }),
    (page) => {
      const versions = page.map(([row, version, data]) => {
        const values = convert(Number(row), parseJson(data ?? '') as Values);
        return [Number(row), Number(version), withIndexableKey(after, values)];
      });
      const text = `INSERT INTO ${to.sql} (${VERSION_COLUMNS}, data) SELECT old.*, v -> 2 FROM jsonb_array_elements($1) v, LATERAL (
        SELECT ${VERSION_COLUMNS} FROM ${from} WHERE _row = (v -> 0)::bigint AND _version = (v -> 1)::integer LIMIT 1) old`;
      for (const list of jsonLists(versions)) transaction.queue({ text, values: [list.text] });
    },
  );
}

/** Only live rows were checked against a new primary key, and history's index must take the old versions too. */
function withIndexableKey({ schema }: Table, values: Values): Values {
  if (!isKeyTooLong(schema, values)) return values;
  const keyOf = (field: string): string => (schema.primaryKey.fields.includes(field) ? lostKey(field) : field);
  return Object.fromEntries(Object.entries(values).map(([field, value]) => [keyOf(field), value]));
}

function fillRows({ schema: { fields } }: Table, rows: Relation, history: Relation): string {
  const ids = fields.map(({ id }) => id);
  const typed = fields.map(({ id, type }) => `${id} ${COLUMN_TYPES[type]}`).join(', ');
  const select =
    rows.form === 'document'
      ? `(_row, _version, data) SELECT _row, _version, data - '{${ids.map(lostKey).join(',')}}'::text[] FROM ${history.sql}`
      : `(_row, _version, ${ids.join(', ')}) SELECT _row, _version, v.* FROM ${history.sql}, jsonb_to_record(data) AS v(${typed})`;
  return `INSERT INTO ${rows.sql} ${select} WHERE valid_to IS NULL AND operation <> 'delete'`;
}
