import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { conflict, invalid, type Problem } from '../../contracts/errors.js';
import { EDGE } from '../../contracts/graphs/edge-table.js';
import { sameJson, type Json } from '../../contracts/json/json.js';
import { addTo } from '../../contracts/lists-by-key.js';
import { graphOf, type EdgeType } from '../../contracts/schema/graph.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import { lookUp, type Deciding } from '../command.js';
import type { RowDraft, Touched } from '../records/row-draft.js';
import { edgeEndClaim } from '../write-model/claims.js';
import { nodesOnCycles } from './cycles.js';
import { requireEdgeRights } from './edge-access.js';
import { boundsOf, whyNotMetadata } from './edge-types.js';

/** Holds the edges that a command has touched to the rules of their graph, as they stand at its end. */
export function* checkEdges(draft: RowDraft): Deciding<void> {
  const byTable = new Map<Table, Touched[]>();
  for (const touched of draft.touched.values()) {
    if (touched.table.edgesOf !== undefined) addTo(byTable, touched.table, touched);
  }
  for (const [table, changes] of byTable) {
    yield* requireEdgeRights(draft, table, changes);
    const types = graphOf(draft.context.catalog.require(TABLES, table.edgesOf ?? 0).schema)?.types ?? [];
    const live = changes.filter(({ after }) => !after.deleted);
    const faults = live.flatMap((edge) => faultsOf(edge, types));
    if (faults.length > 0) throw invalid(faults);

    const problems: Problem[][] = [];
    for (const type of types) {
      const edges = live.filter((edge) => edge.after.values[EDGE.type] === type.name && hasMoved(edge));
      if (edges.length > 0) problems.push(yield* breachesOf(draft, table, type, edges));
    }
    if (problems.flat().length > 0) throw conflict('The edges would break a rule of their graph', problems.flat());
  }
}

function faultsOf({ after: { values }, origin: row }: Touched, types: readonly EdgeType[]): Problem[] {
  if (sameJson(values[EDGE.from], values[EDGE.to])) {
    return [{ row, field: 'to_id', message: 'must differ from from_id: an edge cannot lead from a row to itself' }];
  }
  const type = types.find(({ name }) => name === values[EDGE.type]);
  const message = type && whyNotMetadata(type, values);
  return message ? [{ row, field: 'metadata', message }] : [];
}

function hasMoved({ before, after }: Touched): boolean {
  if (!before || before.deleted) return true;
  return [EDGE.from, EDGE.to, EDGE.type].some((field) => !sameJson(before.values[field], after.values[field]));
}

/** The claim of the edges of one type that have this row at this end. */
type EdgesAt = (end: FieldId, node: Json | undefined) => string;

function* breachesOf(draft: RowDraft, table: Table, type: EdgeType, edges: readonly Touched[]): Deciding<Problem[]> {
  const at: EdgesAt = (end, node) => edgeEndClaim(table, end, node ?? null, type.name);
  const bounds = boundsOf(type);
  const claims = edges.flatMap(({ after: { values } }) => [
    ...bounds.map(({ end }) => at(end, values[end])),
    ...(type.acyclic ? [at(EDGE.to, values[EDGE.from])] : []),
  ]);
  if (claims.length === 0) return [];
  yield* lookUp({ claims });
  const problems = edges.flatMap(({ after: { values }, origin: row }): Problem[] =>
    bounds.flatMap(({ end, field, most, message }) =>
      draft.rows.holders(at(end, values[end])).length > most ? { row, field, message } : [],
    ),
  );
  if (!type.acyclic) return problems;

  // No cycle passes through a row that nothing leads to, so a new leaf costs no walk.
  const suspects = edges.filter(({ after }) => draft.rows.holders(at(EDGE.to, after.values[EDGE.from])).length > 0);
  const outOf = (node: Json | undefined): string => at(EDGE.from, node);
  const looped = nodesOnCycles(
    yield* reachedFrom(
      draft,
      table,
      suspects.map(({ after }) => outOf(after.values[EDGE.to])),
      outOf,
    ),
  );
  const closing = suspects.filter(({ after }) =>
    [EDGE.from, EDGE.to].every((end) => looped.has(outOf(after.values[end]))),
  );
  const message = `would close a cycle of '${type.name}' edges`;
  return [...problems, ...closing.map(({ origin: row }) => ({ row, field: 'to_id', message }))];
}

/** Where each row leads, for all that lie above the first ones. A row is named by the claim of the edges out of it. */
function* reachedFrom(
  draft: RowDraft,
  table: Table,
  first: readonly string[],
  outOf: (node: Json | undefined) => string,
): Deciding<Map<string, string[]>> {
  const successors = new Map<string, string[]>();
  for (let level = [...new Set(first)]; level.length > 0;) {
    yield* lookUp({ holders: level });
    for (const node of level) {
      successors.set(
        node,
        draft.rows.holders(node).map((id) => outOf(draft.rows.row(table.id, id).values[EDGE.to])),
      );
    }
    level = [...new Set(level.flatMap((node) => successors.get(node) ?? []))].filter((node) => !successors.has(node));
  }
  return successors;
}
