// Makes the documents of a table's rows, from events or from the table's history.
import type { Table } from '../../contracts/catalog/entries.js';
import { lostKey } from '../../contracts/evolution/conversion.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import type { Search } from '../../contracts/schema/table-schema.js';
import type { Sql } from '../../platform/postgres/database.js';
import { toDocument, type RowDocument } from '../../storage/mongodb/documents.js';
import { searchFields, type Word } from '../../storage/mongodb/search.js';
import { nextPageSize, readInIndexOrder, FIRST_PAGE_ROWS } from '../../storage/postgres/each-page.js';
import type { Layout } from '../../storage/postgres/layout.js';
import { vectorSql } from '../../storage/postgres/search-sql.js';

export interface LatestVersion {
  row: number;
  version: number;
  /** Absent if the row is deleted. */
  values?: Values;
}

export async function documentsOf(sql: Sql, table: Table, versions: readonly LatestVersion[]): Promise<RowDocument[]> {
  const documents = versions.map(({ row, version, values }) => toDocument(row, version, values));
  const { search } = table.schema;
  if (!search) return documents;
  const words = await wordsOf(sql, table, search, versions);
  return documents.map((document, index) =>
    document._deleted ? document : Object.assign(document, searchFields(words[index] ?? [])),
  );
}

/** PostgreSQL splits and stems the text, so that a search finds the same rows on every provider. */
async function wordsOf(
  sql: Sql,
  { schema }: Table,
  search: Search,
  versions: readonly LatestVersion[],
): Promise<Word[][]> {
  const texts = versions.map(({ values }) =>
    Object.fromEntries(search.fields.map(({ field }) => [field, values?.[field]])),
  );
  const vector = vectorSql(search, { schema, form: 'document', alias: 'r' });
  const rows = await sql.run({
    text: `SELECT (SELECT json_agg(json_build_array(lexeme, positions, weights)) FROM unnest(${vector}))
      FROM jsonb_array_elements($1) WITH ORDINALITY r (data, place) ORDER BY place`,
    values: [stringifyJson(texts)],
  });
  return rows.map(([words]) => JSON.parse(words ?? '[]') as Word[]);
}

/** The latest version of every row, in pages, in order of id. */
export async function* historyPages(sql: Sql, layout: Layout, table: Table): AsyncGenerator<LatestVersion[]> {
  const lost = table.schema.fields.map(({ id }) => lostKey(id)).join(',');
  const text = `SELECT _row, _version, CASE WHEN operation <> 'delete' THEN data - '{${lost}}'::text[] END
    FROM ${layout.history(table).sql} WHERE _row > $1 AND valid_to IS NULL ORDER BY _row LIMIT $2`;
  for (let last = 0, limit = FIRST_PAGE_ROWS; ;) {
    const page = await readInIndexOrder(sql, { text, values: [last, limit] });
    if (page.length === 0) return;
    yield page.map(([row, version, data]) => ({
      row: Number(row),
      version: Number(version),
      values: data ? (parseJson(data) as Values) : undefined,
    }));
    if (page.length < limit) return;
    last = Number(page.at(-1)?.[0]);
    limit = nextPageSize(page);
  }
}
