import { escapeLiteral } from 'pg';
import { fieldById, type Search, type TableSchema } from '../../contracts/schema/table-schema.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { TextSearch } from '../row-store.js';
import { fieldExpression } from './field-expression.js';
import type { Relation } from './layout.js';
import type { RowSource } from './operand-sql.js';
import { Parameters, type Binder } from './parameters.js';

/** Shared among the search fields. A longer text could pass the 1 MB of a `tsvector`, and its row would not project. */
const SEARCHED_CHARACTERS = 100_000;

function languageSql({ language }: Search): string {
  return `${escapeLiteral(language)}::regconfig`;
}

/** The index is on this very expression. */
export function vectorSql(search: Search, { schema, form, alias }: RowSource): string {
  const length = Math.floor(SEARCHED_CHARACTERS / search.fields.length);
  const parts = search.fields.map(({ field, weight }) => {
    const text = `left(coalesce(${fieldExpression(form, fieldById(schema, field), alias)}, ''), ${length})`;
    return `setweight(to_tsvector(${languageSql(search)}, ${text}), '${weight}')`;
  });
  return `(${parts.join(' || ')})`;
}

function querySql({ search, query }: TextSearch, binder: Binder): string {
  return `websearch_to_tsquery(${languageSql(search)}, ${binder.add(query)}::text)`;
}

/** The search as a `tsquery` in print: its stemmed words, and how they combine. */
export async function printedQuery(sql: Sql, test: TextSearch): Promise<string> {
  const parameters = new Parameters();
  const text = `SELECT ${querySql(test, parameters)}`;
  const [[printed] = []] = await sql.run({ text, values: parameters.values, prepare: true });
  return printed ?? '';
}

export function searchSql(test: TextSearch, source: RowSource, binder: Binder): string {
  return `${vectorSql(test.search, source)} @@ ${querySql(test, binder)}`;
}

export function rankSql(test: TextSearch, source: RowSource, binder: Binder): string {
  return `ts_rank(${vectorSql(test.search, source)}, ${querySql(test, binder)})`;
}

/** What follows `CREATE INDEX name ON table`, for a table that has search fields. */
export function searchIndexDefinition(schema: TableSchema, form: Relation['form']): string | undefined {
  return schema.search && `USING gin (${vectorSql(schema.search, { schema, form, alias: '' })})`;
}
