// An app with saved queries has a PostgreSQL role that may log in and read the app's views, and nothing else.
import { escapeIdentifier, escapeLiteral } from 'pg';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, tablesOf } from '../../contracts/catalog/entries.js';
import { physicalTableName } from '../../contracts/catalog/names.js';
import { QUERIES } from '../../contracts/modules/queries.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import type { Layout } from './layout.js';

export interface AnalyticsLogin {
  role: string;
  password: string;
}

function loginsOf(layout: Layout): string {
  return `${layout.schema}._analytics_logins`;
}

export function appsWithQueries(catalog: Catalog): Set<number> {
  return new Set(catalog.all(QUERIES).flatMap(({ app, connection }) => (connection === 'internal' ? app : [])));
}

/** For after the app's views have been made again. If roles may not be created, the projection goes on without. */
export function grantViews(layout: Layout, catalog: Catalog, app: number): Statement[] {
  const logins = loginsOf(layout);
  const views = tablesOf(catalog, catalog.require(APPS, app)).map((table) =>
    escapeLiteral(`${layout.schema}.${escapeIdentifier(physicalTableName(catalog, table) ?? '')}`),
  );
  // Roles belong to the whole server, where other databases may have tenants of the same name.
  const block = `
    DECLARE
      login text := 'varve_query_' || left(md5(current_database() || '/' || ${escapeLiteral(layout.tenant)}), 24) || '_${app}';
      secret text := gen_random_uuid();
      view regclass;
    BEGIN
      IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = login) THEN
        EXECUTE format('CREATE ROLE %I LOGIN', login);
        DELETE FROM ${logins} WHERE app = ${app};
      END IF;
      INSERT INTO ${logins} VALUES (${app}, login, secret) ON CONFLICT DO NOTHING;
      IF FOUND THEN EXECUTE format('ALTER ROLE %I PASSWORD %L', login, secret); END IF;
      IF NOT has_database_privilege(login, current_database(), 'CONNECT') THEN
        EXECUTE format('GRANT CONNECT ON DATABASE %I TO %I', current_database(), login);
      END IF;
      EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', ${escapeLiteral(layout.schemaName)}, login);
      FOR view IN SELECT to_regclass(name) FROM unnest(ARRAY[${views.join(', ')}]::text[]) name LOOP
        IF view IS NOT NULL THEN EXECUTE format('GRANT SELECT ON %s TO %I', view, login); END IF;
      END LOOP;
    EXCEPTION WHEN insufficient_privilege THEN NULL;
    END`;
  return [
    { text: `CREATE TABLE IF NOT EXISTS ${logins} (app integer PRIMARY KEY, role text, password text)` },
    { text: `DO ${escapeLiteral(block)}` },
  ];
}

export async function readAnalyticsLogin(sql: Sql, layout: Layout, app: number): Promise<AnalyticsLogin | undefined> {
  const text = `SELECT role, password FROM ${loginsOf(layout)} WHERE app = $1`;
  const [[role, password] = []] = await sql.run({ text, values: [app] });
  return role && password ? { role, password } : undefined;
}
