// The write model's tables, and the statements that fill them.
import type { Migrations } from '../../platform/postgres/migrate.js';
import type { Parameter, Statement } from '../../platform/postgres/pipeline.js';
import { catalogTableDefinitions } from '../../storage/postgres/catalog-table.js';
import { checkpointDefinitions, Checkpoints } from '../../storage/postgres/checkpoints.js';
import { columnLists, jsonLists } from '../../storage/postgres/json-lists.js';
import type { StoredRow } from './claims.js';
import type { RowChanges } from './row-state.js';

export const CATALOG_TABLE = 'varve_write.catalog';

export const WRITE_MIGRATIONS: Migrations = {
  schema: 'varve_write',
  steps: [
    [
      ...checkpointDefinitions('varve_write'),
      ...catalogTableDefinitions(CATALOG_TABLE),
      `CREATE TABLE varve_write.rows (
         tenant text COLLATE "C", table_id integer, _row bigint, _version integer NOT NULL, deleted boolean NOT NULL,
         data jsonb NOT NULL, position bigint NOT NULL, personal jsonb, erased_at jsonb,
         PRIMARY KEY (tenant, table_id, _row)) WITH (fillfactor = 90)`,
      `CREATE TABLE varve_write.claims (
         tenant text COLLATE "C", claim text COLLATE "C", _row bigint, PRIMARY KEY (tenant, claim, _row))`,
      `CREATE TABLE varve_write.counters (
         tenant text COLLATE "C", table_id integer, last_row bigint NOT NULL, last_key bigint NOT NULL,
         PRIMARY KEY (tenant, table_id)) WITH (fillfactor = 50)`,
      `CREATE TABLE varve_write.requests (
         tenant text COLLATE "C", request text COLLATE "C", position bigint NOT NULL, time timestamptz NOT NULL,
         PRIMARY KEY (tenant, request))`,
      `CREATE INDEX ON varve_write.requests (time)`,
    ],
  ],
};

/** What the next commit chains to. */
export interface LogTip {
  hash: string;
  time: string;
}

export const WRITE_CHECKPOINTS = new Checkpoints<LogTip>('varve_write', 'write model');

/** An idempotency key, made unique within the tenant. */
export function requestName(actor: string, key: string): string {
  return `${actor} ${key}`;
}

export interface RememberedRequest {
  request: string;
  position: number;
  time: string;
}

const INSERT_ROWS = `
  INSERT INTO varve_write.rows
  SELECT $1, $2, unnest($4::bigint[]), unnest($5::integer[]), unnest($6::boolean[]), jsonb_array_elements($3),
    unnest($7::bigint[]), unnest($8::jsonb[])`;
const UPSERT_ROWS = `${INSERT_ROWS}
  ON CONFLICT (tenant, table_id, _row)
  DO UPDATE SET _version = excluded._version, deleted = excluded.deleted, data = excluded.data,
    position = excluded.position, personal = excluded.personal`;

/** The parameters of `INSERT_ROWS` after the values. */
const LISTED_COLUMNS: readonly ((row: StoredRow) => Parameter)[] = [
  ({ id }) => id,
  ({ version }) => version,
  ({ deleted }) => deleted,
  ({ position }) => position ?? null,
  ({ personal }) => (personal ? JSON.stringify(personal) : null),
];

// Claims hold JSON, which has no raw line break.
const LISTED_CLAIMS = `unnest(string_to_array($2, E'\\n')) AS claim, unnest($3::bigint[]) AS _row`;
export const INSERT_CLAIMS = `INSERT INTO varve_write.claims SELECT $1, ${LISTED_CLAIMS}`;
// The LIMIT keeps each look-up an index probe, whatever the planner believed when the table was small.
const DELETE_CLAIMS = `
  DELETE FROM varve_write.claims WHERE ctid = ANY(ARRAY(
    SELECT held.ctid FROM (SELECT ${LISTED_CLAIMS}) listed, LATERAL (
      SELECT ctid FROM varve_write.claims c WHERE tenant = $1 AND c.claim = listed.claim AND c._row = listed._row LIMIT 1
    ) held))`;

const UPSERT_COUNTERS = `
  INSERT INTO varve_write.counters
  SELECT $1, (c ->> 0)::integer, (c ->> 1)::bigint, (c ->> 2)::bigint FROM jsonb_array_elements($2) c
  ON CONFLICT (tenant, table_id) DO UPDATE SET last_row = excluded.last_row, last_key = excluded.last_key`;

const UPSERT_REQUESTS = `
  INSERT INTO varve_write.requests
  SELECT $1, * FROM json_to_recordset($2) AS r(request text, position bigint, time timestamptz)
  ON CONFLICT (tenant, request) DO UPDATE SET position = excluded.position, time = excluded.time`;

export const FORGET_OLD_REQUESTS: Statement = {
  text: `DELETE FROM varve_write.requests WHERE time < now() - interval '7 days'`,
};

export function saveRowChanges(tenant: string, changes: RowChanges): Statement[] {
  const counters = [...changes.movedCounters].map(([table, { lastRow, lastKey }]) => [table, lastRow, String(lastKey)]);
  return [
    ...[...changes.rows].flatMap(([table, rows]) => saveRows(tenant, table, rows.values())),
    ...withClaims(DELETE_CLAIMS, tenant, changes, false),
    ...withClaims(INSERT_CLAIMS, tenant, changes, true),
    ...withList(UPSERT_COUNTERS, tenant, counters),
  ];
}

export function saveRequests(tenant: string, requests: Iterable<RememberedRequest>): Statement[] {
  return withList(UPSERT_REQUESTS, tenant, [...requests]);
}

function saveRows(tenant: string, table: number, rows: Iterable<StoredRow>): Statement[] {
  const fresh: StoredRow[] = [];
  const revised: StoredRow[] = [];
  for (const row of rows) (row.version === 1 ? fresh : revised).push(row);
  const withRows = (text: string, some: StoredRow[]): Statement[] =>
    columnLists(some, LISTED_COLUMNS).map((lists) => ({ text, values: [tenant, table, ...lists], prepare: true }));
  return [...withRows(INSERT_ROWS, fresh), ...withRows(UPSERT_ROWS, revised)];
}

function withList(text: string, tenant: string, list: readonly unknown[]): Statement[] {
  return jsonLists(list).map((part) => ({ text, values: [tenant, part.text], prepare: true }));
}

function withClaims(text: string, tenant: string, changes: RowChanges, taken: boolean): Statement[] {
  const claims: string[] = [];
  const ids: number[] = [];
  for (const [claim, rows] of changes.claims) {
    for (const [id, holds] of rows) {
      if (holds !== taken) continue;
      claims.push(claim);
      ids.push(id);
    }
  }
  return ids.length === 0 ? [] : [{ text, values: [tenant, claims.join('\n'), `{${ids.join(',')}}`], prepare: true }];
}
