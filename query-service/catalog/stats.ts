import { PROVIDERS, type Table } from '../../contracts/catalog/entries.js';
import type { Reader } from '../query.js';

/** Exact counts, in one round trip. */
export async function tableStats({ database, layout }: Reader, tables: readonly Table[]): Promise<object> {
  const materialized = tables.filter((table) => table.materialized);
  const counts = materialized.map((table) => ({
    // History is in PostgreSQL whatever the provider.
    text:
      table.provider === 'mongodb'
        ? `SELECT count(*) FROM ${layout.history(table).sql} WHERE valid_to IS NULL AND operation <> 'delete'`
        : `SELECT count(*) FROM ${layout.rows(table).sql}`,
  }));
  const results = counts.length > 0 ? await database.runAll(counts) : [];
  const rowCounts = new Map(materialized.map((table, index) => [table, Number(results[index]?.[0]?.[0])]));
  return {
    table_count: tables.length,
    materialized_table_count: materialized.length,
    field_count: tables.reduce((sum, { schema }) => sum + schema.fields.length, 0),
    row_count: [...rowCounts.values()].reduce((sum, count) => sum + count, 0),
    tables_by_provider: Object.fromEntries(
      PROVIDERS.map((provider) => [provider, tables.filter((table) => table.provider === provider).length]),
    ),
    tables: tables.map((table) => ({
      name: table.name,
      provider_type: table.provider,
      is_materialized: table.materialized,
      field_count: table.schema.fields.length,
      row_count: rowCounts.get(table) ?? 0,
    })),
  };
}
