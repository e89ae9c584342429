// While a restore is writing, an empty schema marks the stores as incomplete, whichever engine holds the log.
import type { Sql } from '../../platform/postgres/database.js';

const MARK = 'varve_restoring';

export async function isRestoreUnfinished(sql: Sql): Promise<boolean> {
  return (await sql.run({ text: 'SELECT FROM pg_namespace WHERE nspname = $1', values: [MARK] })).length > 0;
}

export async function markRestore(sql: Sql, state: 'begun' | 'finished'): Promise<void> {
  await sql.run({ text: state === 'begun' ? `CREATE SCHEMA IF NOT EXISTS ${MARK}` : `DROP SCHEMA ${MARK}` });
}

export async function refuseUnfinishedRestore(sql: Sql): Promise<void> {
  if (await isRestoreUnfinished(sql))
    throw new Error("A restore was cut short. Run the same 'varve restore' again to finish it.");
}
