import {
  DATASOURCES,
  findTable,
  nameInApp,
  TABLES,
  type Datasource,
  type Table,
} from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import { edgeTableName } from '../../contracts/graphs/edge-table.js';
import type { Json } from '../../contracts/json/json.js';
import { objectsIn } from '../../contracts/json/objects.js';
import { withReferencedKeys } from '../../contracts/schema/referenced-keys.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import { FIELD_TYPES } from '../../contracts/schema/table-schema.js';
import { createDatasource, datasourceFor, updateDatasource } from '../apps/decide-datasources.js';
import type { Deciding } from '../command.js';
import { changeSchemas, type SchemaRequest } from '../evolution/change-schemas.js';
import { requireApplicable } from '../evolution/plan.js';
import { nodesOnCycles } from '../graphs/cycles.js';
import {
  createTable,
  findTarget,
  materializeTable,
  recordTable,
  requireFreeName,
  updateTable,
} from '../tables/decide-tables.js';
import { inDependencyOrder, referencedNames } from '../tables/package-resources.js';
import type { Counts, Importing } from './importing.js';
import type { Package } from './read-package.js';

type Entry = Package['tables'][number];

export interface TableOptions {
  allow_data_loss: boolean;
  allow_circular_references: boolean;
}

export function* importTables(
  importing: Importing,
  entries: readonly Entry[],
  options: TableOptions,
): Deciding<Counts> {
  const { draft, app, faults } = importing;
  const resources = entries.map((entry, index) => ({ entry, index, name: entry.name, schema: entry.json_schema }));
  for (const { entry, index } of resources) checkFieldTypes(importing, entry, index);
  const others = new Map(resources.map((one) => [one.name, referencedNames(one).filter((name) => name !== one.name)]));
  const looped = options.allow_circular_references ? [] : [...nodesOnCycles(others)];
  if (looped.length > 0) {
    const advice = 'To import them all the same, pass allow_circular_references=true';
    faults.add(
      'datatables',
      `datatables: Circular foreign key dependency between ${looped.sort().join(', ')}. ${advice}`,
    );
  }
  faults.refuseIfAny();

  const descriptors = new Map(resources.map(({ name, schema }) => [name, schema]));
  const isComing = (name: string): boolean =>
    resources.some((one) => [one.name, edgeTableName(one.name)].includes(name));
  const counts = { created: 0, updated: 0, skipped: 0 };
  const finished = new Set<string>();
  const changes: SchemaRequest[] = [];
  const ids: number[] = [];
  for (const { entry, index, name } of inDependencyOrder(resources)) {
    faults.attempt('datatables', `datatables[${index}]`, () => {
      const descriptor = withReferencedKeys(name, descriptors);
      const old = findTable(draft.catalog, app.id, name);
      // A table whose targets are still to be changed gets its foreign keys together with those changes.
      const isSettled = !old && (others.get(name) ?? []).every((target) => finished.has(target) || !isComing(target));
      const table = old ? keepTable(importing, old, entry) : addTable(importing, entry, descriptor, isSettled);
      if (isSettled) finished.add(materializeTable(draft, table.id).name);
      else changes.push({ table, descriptor });
      counts[old ? 'updated' : 'created']++;
      ids.push(table.id);
    });
  }
  faults.refuseIfAny();

  try {
    const plans = yield* changeSchemas(draft, changes, options.allow_data_loss);
    requireApplicable(plans);
    for (const { table, warnings } of plans)
      for (const warning of warnings) importing.warn('datatables', `${table}: ${warning}`);
    for (const id of ids) materializeTable(draft, id);
  } catch (error) {
    if (error instanceof Refusal && error.status === 409) throw error;
    faults.addRefusal('datatables', 'datatables', error);
  }
  faults.refuseIfAny();
  return counts;
}

function checkFieldTypes({ faults }: Importing, { json_schema: { fields } }: Entry, index: number): void {
  for (const { name, type } of objectsIn(fields)) {
    if (typeof name !== 'string' || typeof type !== 'string' || FIELD_TYPES.some((known) => known === type)) continue;
    faults.add('datatables', `datatables[${index}]: Invalid field type '${type}' for field '${name}'`);
  }
}

function addTable(importing: Importing, entry: Entry, descriptor: Json, withForeignKeys: boolean): Table {
  const { draft, app } = importing;
  const datasource = datasourceOf(importing, entry);
  if (withForeignKeys) return createTable(draft, datasource, entry, descriptor);
  requireFreeName(draft.catalog, app.id, entry.name);
  const schema = resolveSchema(descriptor, {
    withoutForeignKeys: true,
    tableId: draft.catalog.nextId(TABLES),
    tableName: entry.name,
    limits: draft.context.limits,
    findTarget: (resource) => findTarget(draft.catalog, app.id, resource),
  });
  return recordTable(draft, datasource, entry, schema);
}

function keepTable({ draft, warn }: Importing, old: Table, entry: Entry): Table {
  const { provider_type: provider = old.provider, datasource } = entry;
  if (provider !== old.provider)
    warn('datatables', `'${old.name}' stays on ${old.provider}, though the package says ${provider}`);
  const current = draft.catalog.require(DATASOURCES, old.datasource);
  if (datasource?.slug === current.slug) updateDatasource(draft, current, datasource);
  return updateTable(draft, old, entry);
}

function datasourceOf({ draft, app }: Importing, { datasource, provider_type = 'flat_table' }: Entry): Datasource {
  const existing = datasource && draft.catalog.named(DATASOURCES, nameInApp(app.id, datasource.slug));
  if (datasource && !existing) return createDatasource(draft, app, { ...datasource, provider_type });
  return existing?.provider === provider_type ? existing : datasourceFor(draft, app, provider_type);
}
