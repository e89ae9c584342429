// The tables through which the three services agree on the state of the read models.
import { randomUUID } from 'node:crypto';
import type { Comparison } from '../../contracts/verification/comparison.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { Migrations } from '../../platform/postgres/migrate.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { checkpointDefinitions, Checkpoints } from './checkpoints.js';
import type { Placement } from './layout.js';

export const READ_MIGRATIONS: Migrations = {
  schema: 'varve_read',
  steps: [
    [
      ...checkpointDefinitions('varve_read'),
      `CREATE TABLE varve_read.rebuilds (
         id text PRIMARY KEY, tenant text NOT NULL, tables jsonb NOT NULL, verify boolean NOT NULL, error text, result text,
         requested timestamptz NOT NULL DEFAULT clock_timestamp())`,
    ],
  ],
};

/** A rebuild that has been asked for and is not live yet. With `tables` null it covers every read model. */
export interface RebuildRequest {
  id: string;
  tenant: string;
  tables: number[] | null;
  /** The replay is compared with the live read models, instead of replacing them. */
  verify: boolean;
  error: string | null;
}

export interface ProjectionState {
  placement: Placement;
  /** Set while this generation is being filled. */
  rebuild?: Pick<RebuildRequest, 'id' | 'tables'>;
}

/** All of a tenant's PostgreSQL read models move together, so a reader never sees half of a commit. */
export const LIVE = new Checkpoints<ProjectionState>('varve_read', 'postgres');
export const REBUILDING = new Checkpoints<ProjectionState>('varve_read', 'postgres rebuild');

/** Asking again under the same `id` has no effect while the first request is open. */
export async function requestRebuild(
  sql: Sql,
  tenant: string,
  { tables, verify = false, id = randomUUID() }: { tables: readonly number[] | null; verify?: boolean; id?: string },
): Promise<string> {
  await sql.run({
    text: 'INSERT INTO varve_read.rebuilds VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING',
    values: [id, tenant, JSON.stringify(tables), verify],
  });
  return id;
}

/** Oldest first. */
export async function openRebuilds(sql: Sql, tenant?: string): Promise<RebuildRequest[]> {
  const rows = await sql.run({
    text: `SELECT id, tenant, tables, verify, error FROM varve_read.rebuilds
      WHERE tenant = coalesce($1, tenant) AND result IS NULL ORDER BY requested`,
    values: [tenant ?? null],
    prepare: true,
  });
  return rows.map(([id, owner, tables, verify, error]) => ({
    id: id ?? '',
    tenant: owner ?? '',
    tables: JSON.parse(tables ?? 'null') as number[] | null,
    verify: verify === 't',
    error: error ?? null,
  }));
}

/** A rebuild meets every open request for the same tables or fewer, so a client's retries cost nothing. */
export function closeRebuilds(tenant: string, tables: readonly number[] | null): Statement {
  return {
    text: `DELETE FROM varve_read.rebuilds WHERE tenant = $1 AND NOT verify AND ($2::jsonb = 'null' OR tables <@ $2)`,
    values: [tenant, JSON.stringify(tables)],
  };
}

export function recordComparison(id: string, comparison: Comparison): Statement {
  return { text: 'UPDATE varve_read.rebuilds SET result = $2 WHERE id = $1', values: [id, JSON.stringify(comparison)] };
}

/** Also clears away the results that nobody stayed to collect. */
export async function takeComparison(sql: Sql, id: string): Promise<Comparison | undefined> {
  const rows = await sql.run({
    text: `DELETE FROM varve_read.rebuilds WHERE result IS NOT NULL AND (id = $1 OR requested < now() - interval '7 days')
           RETURNING id, result`,
    values: [id],
  });
  const result = rows.find(([taken]) => taken === id)?.[1];
  return result ? (JSON.parse(result) as Comparison) : undefined;
}

export function recordRebuildError(tenant: string, message: string): Statement {
  return { text: 'UPDATE varve_read.rebuilds SET error = $2 WHERE tenant = $1', values: [tenant, message] };
}
