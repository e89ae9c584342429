import { TABLES, type App, type Table } from '../../contracts/catalog/entries.js';
import { badRequest, conflict, Refusal } from '../../contracts/errors.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { withReferencedKeys } from '../../contracts/schema/referenced-keys.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { datasourceFor, requireProvider } from '../apps/decide-datasources.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { findTarget, materializeTable, recordTable, requireFreeName } from './decide-tables.js';
import { inDependencyOrder, readResource, referencedNames, type Resource } from './package-resources.js';

export interface ResourceError {
  resource_index: number;
  table_name: string | null;
  error: string;
}

export interface PackageResult {
  created: Table[];
  errors: ResourceError[];
}

/** Creates a table for each resource that can have one, and says why the others cannot. */
export function createPackage(
  draft: CatalogDraft,
  app: App,
  listed: readonly Json[],
  materialize: boolean,
): PackageResult {
  if (listed.length === 0) throw badRequest('Data Package must contain at least one resource');
  const errors: ResourceError[] = [];
  const fail = (index: number, error: unknown): void => {
    if (!(error instanceof Refusal)) throw error;
    const json = listed[index];
    const name = isJsonObject(json) && typeof json.name === 'string' ? json.name : null;
    errors.push({ resource_index: index, table_name: name, error: error.message });
  };

  const byName = new Map<string, Resource>();
  for (const [index, json] of listed.entries()) {
    try {
      const resource = readResource(json, index);
      requireFreeName(draft.catalog, app.id, resource.name);
      if (byName.has(resource.name)) throw conflict(`DataTable with name '${resource.name}' is in the package twice`);
      byName.set(resource.name, resource);
    } catch (error) {
      fail(index, error);
    }
  }

  // Tables may refer to each other, so after a failure the rest are resolved again without what failed.
  for (let remaining = inDependencyOrder([...byName.values()]); ;) {
    const failed = new Set<Resource>();
    const schemas = resolveTogether(draft, app, remaining, (resource, error) => {
      fail(resource.index, error);
      failed.add(resource);
    });
    if (failed.size > 0) {
      remaining = remaining.filter((resource) => !failed.has(resource));
      continue;
    }
    const ids = [...schemas].map(
      ([resource, schema]) =>
        recordTable(draft, datasourceFor(draft, app, resource.provider_type), resource, schema).id,
    );
    if (materialize) for (const id of ids) materializeTable(draft, id);
    errors.sort((left, right) => left.resource_index - right.resource_index);
    return { created: ids.map((id) => draft.catalog.require(TABLES, id)), errors };
  }
}

function resolveTogether(
  draft: CatalogDraft,
  app: App,
  resources: readonly Resource[],
  onFailure: (resource: Resource, error: unknown) => void,
): Map<Resource, TableSchema> {
  const firstId = draft.catalog.nextId(TABLES);
  const descriptors = new Map(resources.map(({ name, schema }) => [name, schema]));
  const targets = new Map<string, { id: number; schema: TableSchema }>();
  const resolve = (resource: Resource, withoutForeignKeys = false): { id: number; schema: TableSchema } => {
    const id = firstId + resources.indexOf(resource);
    const schema = resolveSchema(withReferencedKeys(resource.name, descriptors), {
      withoutForeignKeys,
      tableId: id,
      tableName: resource.name,
      limits: draft.context.limits,
      findTarget: (name) => targets.get(name) ?? findTarget(draft.catalog, app.id, name),
    });
    return { id, schema };
  };

  const schemas = new Map<Resource, TableSchema>();
  for (const [place, resource] of resources.entries()) {
    try {
      requireProvider(draft, resource.provider_type);
      const names = referencedNames(resource);
      for (const later of resources.slice(place + 1).filter(({ name }) => names.includes(name))) {
        targets.set(later.name, resolve(later, true));
      }
      const resolved = resolve(resource);
      targets.set(resource.name, resolved);
      schemas.set(resource, resolved.schema);
    } catch (error) {
      targets.delete(resource.name);
      onFailure(resource, error);
    }
  }
  return schemas;
}
