// An edge has no policy of its own: it needs `read` on both ends, and `update` on its `from` row to change. A filter on
// the edge cannot say that, so each of these turns the rights over the nodes into all or nothing.
import type { TableAccess } from '../access/access.js';
import { ALWAYS, isAlways, isNever, NEVER, type Filter } from '../filters/filter.js';

/** Allows what holds for every edge, whatever its ends. */
export function accessToEveryEdge(nodes: TableAccess): TableAccess {
  return accessWhere(isAlways, nodes);
}

/** Allows what could hold for some edge. It is for code that goes on to check each edge's ends. */
export function accessToSomeEdges(nodes: TableAccess): TableAccess {
  return accessWhere((filter) => !isNever(filter), nodes);
}

function accessWhere(suffices: (filter: Filter) => boolean, { rows }: TableAccess): TableAccess {
  const given = (...needed: Filter[]): Filter => (needed.every(suffices) ? ALWAYS : NEVER);
  const change = given(rows.read, rows.update);
  return {
    rows: { read: given(rows.read), history: given(rows.history), create: change, update: change, delete: change },
    readableWhen: new Map(),
    writableWhen: new Map(),
  };
}
