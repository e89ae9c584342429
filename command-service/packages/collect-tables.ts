import type { Catalog } from '../../contracts/catalog/catalog.js';
import {
  DATASOURCES,
  TABLE_REFERENCES,
  TABLES,
  tablesOf,
  type App,
  type Table,
} from '../../contracts/catalog/entries.js';
import { presentTableReference } from '../../contracts/catalog/table-references.js';
import { compareText } from '../../contracts/filters/text.js';
import { appSlugOf, ofApp } from '../../contracts/modules/definitions.js';
import { describeSchema } from '../../contracts/schema/describe-schema.js';
import type { CollectedModule } from './collect.js';

/** An edge table is left out, because its nodes' schema makes it again. */
export function collectTables(catalog: Catalog, app: App): CollectedModule {
  const tables = tablesOf(catalog, app).sort((left, right) => compareText(left.name, right.name));
  const skipped = unportable(catalog, tables);
  const names = ofApp(catalog, TABLE_REFERENCES, app).map((reference) => {
    const { name, app: source, table } = presentTableReference(catalog, reference);
    return { name, source_app: source, source_table: table, reason: 'reference' };
  });
  const dependents = [...skipped].map(([{ name }, target]) => ({
    name,
    source_app: appSlugOf(catalog, target),
    source_table: target.name,
    reason: 'foreign_key',
  }));
  return {
    metadata: tables
      .filter((table) => table.edgesOf === undefined && !skipped.has(table))
      .map((table) => portableTable(catalog, table)),
    summary: { skipped_references: [...names, ...dependents] },
  };
}

/** The tables whose foreign keys lead out of the app, at once or in the end, each with the table that it refers to. */
function unportable(catalog: Catalog, tables: readonly Table[]): Map<Table, Table> {
  const skipped = new Map<Table, Table>();
  for (let known = -1; skipped.size > known;) {
    known = skipped.size;
    for (const table of tables.filter((one) => !skipped.has(one))) {
      const target = table.schema.foreignKeys
        .flatMap((key) => (typeof key.table === 'number' ? catalog.require(TABLES, key.table) : []))
        .find((other) => other.app !== table.app || skipped.has(other));
      if (target) skipped.set(table, target);
    }
  }
  return skipped;
}

function portableTable(catalog: Catalog, table: Table): object {
  const { slug, name, description, config } = catalog.require(DATASOURCES, table.datasource);
  return {
    name: table.name,
    title: table.title,
    description: table.description,
    provider_type: table.provider,
    provider_config: table.config,
    datasource: { slug, name, description, provider_config: config },
    json_schema: describeSchema(table, catalog),
  };
}
