// Readable names over the physical tables, for analytics queries and for people with psql or a BI tool.
import { escapeIdentifier } from 'pg';
import type { Catalog, Kind } from '../../contracts/catalog/catalog.js';
import { APPS, keepsUndeclaredFields, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { physicalTableName, PostgresNames } from '../../contracts/catalog/names.js';
import { QUERIES } from '../../contracts/modules/queries.js';
import type { Field } from '../../contracts/schema/table-schema.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { appsWithQueries, grantViews } from '../../storage/postgres/analytics-roles.js';
import { fieldExpression } from '../../storage/postgres/field-expression.js';
import { COLUMN_TYPES, type Layout, type Relation } from '../../storage/postgres/layout.js';

/** The statements that turn the views of one catalog into those of the next. */
export function changeViews(layout: Layout, before: Catalog, after: Catalog): Statement[] {
  const kinds: Kind<{ id: number }>[] = [TABLES, APPS, QUERIES];
  if (kinds.every((kind) => before.all(kind) === after.all(kind))) return [];
  const [old, wanted] = [viewsOf(before), viewsOf(after)];
  const dropped = [...old].filter(([name, table]) => wanted.get(name) !== table).map(([name]) => name);
  const created = [...wanted].filter(([name, table]) => old.get(name) !== table);
  const granted = appsWithQueries(before);
  for (const [, { app }] of created) granted.delete(app);
  return [
    ...dropped.map((name) => dropView(layout, name)),
    ...created.flatMap((view) => replaceView(layout, ...view)),
    ...[...appsWithQueries(after)].flatMap((app) => (granted.has(app) ? [] : grantViews(layout, after, app))),
  ];
}

/** Points the views of some tables, or of all, at the layout's relations. */
export function repointViews(layout: Layout, catalog: Catalog, tables: readonly number[] | null): Statement[] {
  const views = [...viewsOf(catalog)].filter(([, table]) => tables?.includes(table.id) ?? true);
  const apps = [...appsWithQueries(catalog)].filter((app) => !tables || views.some(([, table]) => table.app === app));
  return [
    ...views.flatMap((view) => replaceView(layout, ...view)),
    ...apps.flatMap((app) => grantViews(layout, catalog, app)),
  ];
}

function viewsOf(catalog: Catalog): Map<string, Table> {
  const tables = catalog.all(TABLES).filter((table) => table.materialized);
  return new Map(
    tables.flatMap((table) => {
      const name = physicalTableName(catalog, table);
      return name === undefined ? [] : [[name, table] as const];
    }),
  );
}

function dropView({ schema }: Layout, name: string): Statement {
  return { text: `DROP VIEW IF EXISTS ${schema}.${escapeIdentifier(name)} CASCADE` };
}

function replaceView(layout: Layout, name: string, table: Table): Statement[] {
  const fromHistory = table.provider === 'mongodb';
  const { sql, form } = fromHistory ? layout.history(table) : layout.rows(table);
  const names = new PostgresNames();
  const columns = table.schema.fields.map(
    (field) => `${typedColumn(form, field)} AS ${escapeIdentifier(names.take(field.name, field.id))}`,
  );
  if (keepsUndeclaredFields(table)) {
    columns.push(`(SELECT jsonb_object_agg(substr(key, 2), value) FROM jsonb_each(data) WHERE key LIKE '+%')
      AS ${escapeIdentifier(names.take('_undeclared', 'fields'))}`);
  }
  // A view of one table could be written through, behind the back of the log. A join cannot.
  const select = `SELECT ${columns.join(', ')} FROM ${sql}, (SELECT) read_only`;
  // The barrier keeps a reader's own conditions from being tried on past versions.
  const definition = fromHistory
    ? `WITH (security_barrier) AS ${select} WHERE valid_to IS NULL AND operation <> 'delete'`
    : `AS ${select}`;
  return [dropView(layout, name), { text: `CREATE VIEW ${layout.schema}.${escapeIdentifier(name)} ${definition}` }];
}

function typedColumn(form: Relation['form'], field: Field): string {
  const isTemporal = field.type === 'date' || field.type === 'time' || field.type === 'datetime';
  const expression = fieldExpression(form, field);
  return form === 'document' && isTemporal ? `${expression}::${COLUMN_TYPES[field.type]}` : expression;
}
