import type { Database } from './database.js';

/** Each step is the statements of one version. A released step never changes: add another. */
export interface Migrations {
  schema: string;
  steps: readonly (readonly string[])[];
}

/** The version is kept inside the schema, so a schema that was dropped is made again. Safe to run concurrently. */
export async function migrate(database: Database, { schema, steps }: Migrations): Promise<void> {
  await database.transaction(async (transaction) => {
    transaction.queue(
      { text: 'SELECT pg_advisory_xact_lock(hashtext($1))', values: [`varve migrate ${schema}`] },
      { text: `CREATE SCHEMA IF NOT EXISTS ${schema}` },
      { text: `CREATE TABLE IF NOT EXISTS ${schema}.migrations (version integer PRIMARY KEY)` },
    );
    const rows = await transaction.run({ text: `SELECT coalesce(max(version), 0) FROM ${schema}.migrations` });
    const applied = Number(rows[0]?.[0]);
    if (applied > steps.length) {
      throw new Error(`The database schema ${schema} was written by a newer Varve. Upgrade to open it.`);
    }
    steps.slice(applied).forEach((step, index) => {
      transaction.queue(...step.map((text) => ({ text })), {
        text: `INSERT INTO ${schema}.migrations VALUES ($1)`,
        values: [applied + index + 1],
      });
    });
  });
}
