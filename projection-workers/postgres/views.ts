// Readable names over the physical tables, for people with psql or a BI tool. Varve itself never reads them.
import { escapeIdentifier } from 'pg';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, keepsUndeclaredFields, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { physicalTableName, PostgresNames } from '../../contracts/catalog/names.js';
import type { Field } from '../../contracts/schema/table-schema.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { fieldExpression } from '../../storage/postgres/field-expression.js';
import { COLUMN_TYPES, type Layout, type Relation } from '../../storage/postgres/layout.js';

/** The statements that turn the views of one catalog into those of the next. */
export function changeViews(layout: Layout, before: Catalog, after: Catalog): Statement[] {
  if (before.all(TABLES) === after.all(TABLES) && before.all(APPS) === after.all(APPS)) return [];
  const [old, wanted] = [viewsOf(before), viewsOf(after)];
  const dropped = [...old].filter(([name, table]) => wanted.get(name) !== table).map(([name]) => name);
  const created = [...wanted].filter(([name, table]) => old.get(name) !== table);
  return [...dropped.map((name) => dropView(layout, name)), ...created.flatMap((view) => replaceView(layout, ...view))];
}

/** Points the views of some tables, or of all, at the layout's relations. */
export function repointViews(layout: Layout, catalog: Catalog, tables: readonly number[] | null): Statement[] {
  const views = [...viewsOf(catalog)].filter(([, table]) => tables?.includes(table.id) ?? true);
  return views.flatMap((view) => replaceView(layout, ...view));
}

function viewsOf(catalog: Catalog): Map<string, Table> {
  const tables = catalog.all(TABLES).filter((table) => table.materialized && table.provider !== 'mongodb');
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
  const { sql, form } = layout.rows(table);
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
  return [dropView(layout, name), { text: `CREATE VIEW ${layout.schema}.${escapeIdentifier(name)} AS ${select}` }];
}

function typedColumn(form: Relation['form'], field: Field): string {
  const isTemporal = field.type === 'date' || field.type === 'time' || field.type === 'datetime';
  const expression = fieldExpression(form, field);
  return form === 'document' && isTemporal ? `${expression}::${COLUMN_TYPES[field.type]}` : expression;
}
