// When each user last logged in. It is no fact worth an event, and losing it does no harm.
import type { Sql } from '../../platform/postgres/database.js';
import type { Migrations } from '../../platform/postgres/migrate.js';
import type { Statement } from '../../platform/postgres/pipeline.js';

export const LOGIN_MIGRATIONS: Migrations = {
  schema: 'varve_logins',
  steps: [
    [
      `CREATE TABLE varve_logins.last_logins (
         tenant text COLLATE "C", user_id text COLLATE "C", time text NOT NULL, PRIMARY KEY (tenant, user_id))`,
    ],
  ],
};

export function forgetLogins(tenant: string, userId: string): Statement {
  return { text: 'DELETE FROM varve_logins.last_logins WHERE tenant = $1 AND user_id = $2', values: [tenant, userId] };
}

export async function recordLogin(database: Sql, tenant: string, userId: string, time: string): Promise<void> {
  await database.run({
    text: `INSERT INTO varve_logins.last_logins VALUES ($1, $2, $3)
           ON CONFLICT (tenant, user_id) DO UPDATE SET time = excluded.time`,
    values: [tenant, userId, time],
  });
}

/** By user id: of one user, or of all. */
export async function lastLogins(database: Sql, tenant: string, userId?: string): Promise<Map<string, string>> {
  const rows = await database.run({
    text: `SELECT user_id, time FROM varve_logins.last_logins WHERE tenant = $1 ${userId ? 'AND user_id = $2' : ''}`,
    values: userId ? [tenant, userId] : [tenant],
  });
  return new Map(rows as [string, string][]);
}
