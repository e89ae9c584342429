import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { conversionOf } from '../../contracts/evolution/conversion.js';
import { TableSchemaChanged } from '../../contracts/evolution/events.js';
import { sameData, type Json } from '../../contracts/json/json.js';
import { resolveSchema } from '../../contracts/schema/resolve-schema.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { guardSchemaChange } from '../../policies/schema-change.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { followWithEdges } from '../graphs/follow-schema.js';
import { findTarget, materializeTable } from '../tables/decide-tables.js';
import { findDanglingReferences, requireReferrersFit } from './check-references.js';
import { planOf, type Plan } from './plan.js';
import { survey, type Checked, type Survey } from './survey.js';

export interface SchemaRequest {
  table: Table;
  descriptor: Json;
  checked?: Checked;
}

/**
 * Records the changes in the draft, and gives a plan for each. They may depend on each other. The events are fit to
 * append only if `requireApplicable` passes the plans. The command must be exclusive, and hold no row event.
 */
export function* changeSchemas(
  draft: CatalogDraft,
  requests: readonly SchemaRequest[],
  allowDataLoss: boolean,
): Deciding<Plan[]> {
  const changes: Survey[] = [];
  for (const { table, schema, checked } of resolveTogether(draft, requests)) {
    changes.push(yield* recordChange(draft, table, schema, checked));
  }

  const ofEdges = new Map<Survey, Survey>();
  for (const change of changes) {
    const edges = yield* followWithEdges(draft, change);
    if (edges) ofEdges.set(change, yield* recordChange(draft, edges.table, edges.schema));
  }
  for (const { after } of changes) {
    requireReferrersFit(draft.catalog, after);
    for (const { table } of after.schema.foreignKeys) {
      if (after.materialized && typeof table === 'number') materializeTable(draft, table);
    }
  }
  yield* findDanglingReferences(draft, [...changes, ...ofEdges.values()]);
  return changes.map((change) => planOf(change, ofEdges.get(change), allowDataLoss));
}

export function resolveTogether(
  draft: CatalogDraft,
  requests: readonly SchemaRequest[],
): (SchemaRequest & { schema: TableSchema })[] {
  const keysOnly = new Map<number, TableSchema>();
  const resolve = ({ table, descriptor }: SchemaRequest, withoutForeignKeys: boolean): TableSchema =>
    resolveSchema(descriptor, {
      tableId: table.id,
      tableName: table.name,
      limits: draft.context.limits,
      previous: table.schema,
      withoutForeignKeys,
      findTarget(resource) {
        const target = findTarget(draft.catalog, table.app, resource);
        return target && { id: target.id, schema: keysOnly.get(target.id) ?? target.schema };
      },
    });
  const current = requests.map((request) => ({ ...request, table: draft.catalog.require(TABLES, request.table.id) }));
  for (const { table } of current) {
    if (table.edgesOf !== undefined)
      throw conflict(`'${table.name}' holds edges, so its schema follows that of its nodes`);
  }
  if (current.length > 1) for (const request of current) keysOnly.set(request.table.id, resolve(request, true));
  return current.map((request) => ({ ...request, schema: resolve(request, false) }));
}

function* recordChange(draft: CatalogDraft, before: Table, schema: TableSchema, checked?: Checked): Deciding<Survey> {
  draft.record(...guardSchemaChange(draft.catalog, before, schema));
  const found = yield* survey(draft.context, before, { ...before, schema }, checked);
  if (sameData(schema, before.schema)) return found;
  const { backfill } = found;
  const rewrites =
    schema.primaryKey.id !== before.schema.primaryKey.id || conversionOf(before.schema, schema, backfill);
  draft.record(TableSchemaChanged.of({ table: before.id, schema, shape: before.shape + (rewrites ? 1 : 0), backfill }));
  return { ...found, after: draft.catalog.require(TABLES, before.id) };
}
