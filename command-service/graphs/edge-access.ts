// An edge is seen by whoever may read both of its ends, and changed by whoever may also update its `from` row.
import type { TableAccess } from '../../contracts/access/access.js';
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { forbidden, notFound } from '../../contracts/errors.js';
import { isAlways } from '../../contracts/filters/filter.js';
import { EDGE } from '../../contracts/graphs/edge-table.js';
import type { Values } from '../../contracts/records/row.js';
import { accessTo, lookUp, type Deciding } from '../command.js';
import { allows } from '../records/row-access.js';
import type { RowDraft, Touched } from '../records/row-draft.js';
import { keyClaim, type StoredRow } from '../write-model/claims.js';

const ENDS = [EDGE.from, EDGE.to];

class Ends {
  constructor(
    private readonly draft: RowDraft,
    readonly nodes: Table,
    readonly access: TableAccess,
  ) {}

  claimsOf(edge: Values): string[] {
    return ENDS.map((end) => keyClaim(this.nodes, [edge[end] ?? null]));
  }

  rowsOf(edge: Values): (StoredRow | undefined)[] {
    return this.claimsOf(edge).map((claim) => this.draft.holderOf(this.nodes, claim));
  }

  /** One who may not read every row is not told whether an end is hidden or absent. */
  areVisible(edge: Values): boolean {
    return (
      isAlways(this.access.rows.read) ||
      this.rowsOf(edge).every((row) => row && allows(this.access, 'read', row.values))
    );
  }
}

/** Undefined if there is nothing to check: the table holds no edges, or the caller may do anything with them. */
function* loadEnds(draft: RowDraft, { edgesOf }: Table, edges: () => Values[]): Deciding<Ends | undefined> {
  const { catalog, principal } = draft.context;
  if (edgesOf === undefined || !principal) return undefined;
  const nodes = catalog.require(TABLES, edgesOf);
  const ends = new Ends(draft, nodes, yield* accessTo(nodes));
  if (isAlways(ends.access.rows.read) && isAlways(ends.access.rows.update)) return undefined;
  yield* lookUp({ holders: edges().flatMap((edge) => ends.claimsOf(edge)) });
  return ends;
}

/** The rows of any table, less any edges that the caller may not see. */
export function* withoutHiddenEdges(draft: RowDraft, table: Table, rows: StoredRow[]): Deciding<StoredRow[]> {
  const ends = yield* loadEnds(draft, table, () => rows.map(({ values }) => values));
  return ends ? rows.filter(({ values }) => ends.areVisible(values)) : rows;
}

export function* requireEdgeRights(draft: RowDraft, table: Table, changes: readonly Touched[]): Deciding<void> {
  const statesOf = ({ before, after }: Touched): Values[] =>
    [before, after].flatMap((row) => (row && !row.deleted ? [row.values] : []));
  const ends = yield* loadEnds(draft, table, () => changes.flatMap(statesOf));
  if (!ends) return;
  for (const change of changes) {
    for (const edge of statesOf(change)) {
      const [from, to] = ends.rowsOf(edge);
      // An edge that goes with one of its ends needs only the right to delete that.
      if (change.after.deleted && (!from || !to)) continue;
      const { name } = ends.nodes;
      if (!ends.areVisible(edge))
        throw notFound(`Row of '${name}'`, [{ row: change.origin, message: 'an end of the edge' }]);
      if (from && !allows(ends.access, 'update', from.values)) {
        const problem = { row: change.origin, field: 'from_id', message: `you may not update this row of '${name}'` };
        throw forbidden('You are not allowed to change this edge', [problem]);
      }
    }
  }
}
