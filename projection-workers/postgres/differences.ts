import { APPS, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { parseJson } from '../../contracts/json/json.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import type { Values } from '../../contracts/records/row.js';
import type { Difference } from '../../contracts/verification/comparison.js';
import type { Transaction } from '../../platform/postgres/database.js';
import type { Layout } from '../../storage/postgres/layout.js';
import { listRelations, type Generation } from './generation.js';

const EXAMPLES = 20;
const VERSION_COLUMNS = ['valid_from', 'valid_to', 'time', 'operation', 'actor', 'data', 'personal'];

interface Model {
  name: string;
  table?: Table;
  relation(layout: Layout): string;
  /** Its first column names a row. */
  key: [string, ...string[]];
  columns: string[];
}

/** Both must be at the same position. */
export async function findDifferences(
  transaction: Transaction,
  live: Layout,
  replayed: Generation,
): Promise<Difference[]> {
  const { catalog } = replayed;
  const existing = await listRelations(transaction, live);
  transaction.queue({
    text: `SELECT set_config(name, 'on', true) FROM unnest('{enable_seqscan,enable_hashjoin,enable_mergejoin}'::text[]) name`,
  });
  const differences: Difference[] = [];
  for (const model of modelsOf(catalog.all(TABLES))) {
    const { name, table } = model;
    const found = existing.has(model.relation(live))
      ? await compare(transaction, model, live, replayed.layout)
      : { count: null, examples: [] };
    if (found.count === 0) continue;
    differences.push({
      read_model: name,
      ...(table && { app: catalog.require(APPS, table.app).slug, table: table.name }),
      ...found,
    });
  }
  return differences;
}

function modelsOf(tables: readonly Table[]): Model[] {
  const models: Model[] = [
    { name: 'catalog', relation: ({ catalog }) => catalog, key: ['entry'], columns: ['change'] },
    { name: 'audit', relation: ({ audit }) => audit, key: ['position'], columns: ['time', 'terms'] },
  ];
  for (const table of tables.filter(({ materialized }) => materialized)) {
    if (table.provider !== 'mongodb') {
      const values = table.provider === 'jsonb' ? ['data'] : table.schema.fields.map(({ id }) => id);
      const columns = ['_version', ...values];
      models.push({
        name: table.provider,
        table,
        relation: (layout) => layout.rows(table).sql,
        key: ['_row'],
        columns,
      });
    }
    const relation = (layout: Layout): string => layout.history(table).sql;
    models.push({ name: 'history', table, relation, key: ['_row', '_version'], columns: VERSION_COLUMNS });
  }
  return models;
}

async function compare(
  transaction: Transaction,
  model: Model,
  live: Layout,
  replayed: Layout,
): Promise<Pick<Difference, 'count' | 'examples'>> {
  const { table, key } = model;
  const [name] = key;
  const all = (alias: string): string =>
    `ROW(${[...key, ...model.columns].map((column) => `${alias}.${column}`).join(', ')})`;
  const lastValues = table
    ? `(SELECT data FROM ${replayed.history(table).sql} WHERE _row = d.name AND valid_to IS NULL)`
    : 'NULL';
  const rows = await transaction.run({
    text: `SELECT d.*, ${lastValues} FROM (
      SELECT ${name} AS name, count(*) OVER (),
        CASE WHEN l.${name} IS NULL THEN 'missing' WHEN r.${name} IS NULL THEN 'unexpected' ELSE 'changed' END
      FROM ${model.relation(live)} l FULL JOIN ${model.relation(replayed)} r USING (${key.join(', ')})
      WHERE ${all('l')} IS DISTINCT FROM ${all('r')} ORDER BY 1 LIMIT ${EXAMPLES}) d`,
  });
  const examples = rows.map(([row, , problem, data]) => ({
    row: table && data ? formatRowKey(table, parseJson(data) as Values) : `${table ? '_row ' : ''}${row ?? ''}`,
    problem: problem as Difference['examples'][number]['problem'],
  }));
  return { count: Number(rows[0]?.[1] ?? 0), examples };
}
