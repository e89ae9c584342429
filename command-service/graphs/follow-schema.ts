// What a change to the nodes' schema means for their edges.
import type { Table } from '../../contracts/catalog/entries.js';
import { TableDeleted } from '../../contracts/catalog/events.js';
import { conflict } from '../../contracts/errors.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { EDGE, edgeTableOf } from '../../contracts/graphs/edge-table.js';
import { canonicalJson, sameJson, type JsonObject } from '../../contracts/json/json.js';
import { addTo } from '../../contracts/lists-by-key.js';
import { graphOf, type EdgeType } from '../../contracts/schema/graph.js';
import { sameIds } from '../../contracts/schema/resolution.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { Deciding } from '../command.js';
import { Findings } from '../evolution/findings.js';
import type { Survey } from '../evolution/survey.js';
import { referrersOf } from '../records/references.js';
import { anyRow, eachRow } from '../scans.js';
import { nodesOnCycles } from './cycles.js';
import { boundsOf, whyNotMetadata } from './edge-types.js';
import { edgeSchemaFor, provideEdgeTable } from './edge-tables.js';

/** Adds its findings to the survey. Gives the schema that an edge table which stays must have from now on. */
export function* followWithEdges(
  draft: CatalogDraft,
  change: Survey,
): Deciding<{ table: Table; schema: TableSchema } | undefined> {
  const { before, after } = change;
  const table = edgeTableOf(draft.catalog, after);
  if (!table) {
    if (after.materialized) provideEdgeTable(draft, after);
    return undefined;
  }
  const findings = new Findings(table);
  const schema = edgeSchemaFor(after, table);
  if (!schema) {
    const [referrer] = referrersOf(draft.catalog, table.id);
    if (referrer) throw conflict(`'${table.name}' cannot go while '${referrer.table.name}' has a foreign key to it`);
    yield* eachRow(table, ALWAYS, ({ values }) => {
      findings.add(undefined, 'the edge would be deleted', () => findings.example(values));
    });
    change.losses.include(findings);
    draft.record(TableDeleted.of({ table: table.id }));
    return undefined;
  }

  if (!sameIds(before.schema.primaryKey.fields, after.schema.primaryKey.fields) && (yield* anyRow(table, ALWAYS))) {
    throw conflict(`The primary key of '${after.name}' cannot move to another field while edges refer to it`);
  }
  const earlier = graphOf(before.schema)?.types ?? [];
  for (const type of graphOf(after.schema)?.types ?? []) {
    const old = earlier.find(({ name }) => name === type.name);
    if (!sameJson(rulesIn(type), old && rulesIn(old))) yield* checkType(table, type, findings);
  }
  change.conflicts.include(findings);
  return { table, schema };
}

function rulesIn({ maxOutgoing, maxIncoming, acyclic, metadata }: EdgeType): JsonObject {
  return { maxOutgoing: maxOutgoing ?? null, maxIncoming: maxIncoming ?? null, acyclic, metadata: metadata ?? null };
}

function* checkType(table: Table, type: EdgeType, findings: Findings): Deciding<void> {
  const bounds = boundsOf(type).map((bound) => ({ ...bound, counts: new Map<string, number>() }));
  const successors = new Map<string, string[]>();
  const edges: { from: string; to: string; example: JsonObject }[] = [];
  yield* eachRow(
    table,
    { kind: 'compare', operand: { field: EDGE.type }, comparison: 'eq', value: type.name },
    ({ values }) => {
      const example = findings.example(values);
      const reason = whyNotMetadata(type, values);
      if (reason) findings.add('metadata', reason, () => example);
      for (const { end, field, most, message, counts } of bounds) {
        const node = canonicalJson(values[end] ?? null);
        counts.set(node, (counts.get(node) ?? 0) + 1);
        if ((counts.get(node) ?? 0) > most) findings.add(field, message, () => example);
      }
      if (!type.acyclic) return;
      const [from, to] = [canonicalJson(values[EDGE.from] ?? null), canonicalJson(values[EDGE.to] ?? null)];
      addTo(successors, from, to);
      edges.push({ from, to, example });
    },
  );
  const looped = nodesOnCycles(successors);
  for (const { from, to, example } of edges) {
    if (looped.has(from) && looped.has(to))
      findings.add('type', `the '${type.name}' edges form a cycle`, () => example);
  }
}
