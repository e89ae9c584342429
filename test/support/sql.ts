import pg from 'pg';
import type { Loose } from './api.js';

/** Runs statements on a connection of their own, and gives the rows of the last. */
export async function sql(url: string, text: string, values?: unknown[]): Promise<Loose[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return [await client.query(text, values)].flat().at(-1)!.rows;
  } finally {
    await client.end();
  }
}

export async function dropReadModels(url: string) {
  const schemas = await sql(
    url,
    `SELECT quote_ident(nspname) AS name FROM pg_namespace WHERE nspname LIKE 'varve_read%'`,
  );
  await sql(url, `DROP SCHEMA ${schemas.map(({ name }) => name).join(', ')} CASCADE`);
}

/** The physical table that now holds a table's `rows` or `history`. */
export async function relationOf(url: string, tableId: number, role: 'rows' | 'history', tenant = 'default') {
  const [found] = await sql(
    url,
    `SELECT oid::regclass::text AS name FROM pg_class
     WHERE relnamespace = to_regnamespace(quote_ident($1)) AND relkind = 'r' AND relname ~ $2 ORDER BY oid DESC`,
    [`varve_read_${tenant}`, `_t${tableId}_s\\d+_${role}$`],
  );
  return found.name as string;
}

/** The tables, of every store, that have this text in any cell. */
export async function tablesHolding(url: string, text: string): Promise<string[]> {
  const [{ search }] = await sql(
    url,
    `SELECT string_agg(format('SELECT %L AS name WHERE EXISTS (SELECT FROM %s t WHERE t::text ILIKE %L)', name, name, $1::text), ' UNION ALL ') AS search
     FROM (SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE schemaname LIKE 'varve%') tables`,
    [`%${text}%`],
  );
  return (await sql(url, search)).map(({ name }) => name);
}
