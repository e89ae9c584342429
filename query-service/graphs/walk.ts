// Breadth first, a level at a time, and each node once: the cost follows the nodes and edges met, never the paths.
import { compareScalars } from '../../contracts/filters/values.js';
import type { Arc, Direction, Links, Node } from './links.js';

/** For each node, where its arcs lead. */
export type Neighbours = Map<Node, { node: Node; type: string }[]>;

/** A node's place in a tree of shortest paths. */
export interface Visit {
  node: Node;
  depth: number;
  /** Of the arc that reached it. A root has none. */
  type?: string;
  parent?: Visit;
  children: Visit[];
}

export function neighboursBy(
  arcs: readonly Arc[],
  direction: Direction,
  neighbours: Neighbours = new Map(),
): Neighbours {
  for (const { from, to, type } of arcs) {
    const [near, node] = direction === 'up' ? [from, to] : [to, from];
    const known = neighbours.get(near);
    if (known) known.push({ node, type });
    else neighbours.set(near, [{ node, type }]);
  }
  return neighbours;
}

/** Loads all that lies within `depth` of any of the roots. */
export async function explore(
  links: Links,
  roots: readonly Node[],
  direction: Direction,
  depth: number,
): Promise<Neighbours> {
  const arcs = await links.within(roots, direction, depth);
  await links.load(new Set(arcs.map(({ from, to }) => (direction === 'up' ? to : from))));
  return neighboursBy(arcs, direction);
}

/** The roots and all that they reach, level by level. Nodes in `seen` are passed over, and those reached are added. */
export function span(
  roots: readonly Node[],
  neighbours: Neighbours,
  depth: number,
  order: (left: Visit, right: Visit) => number,
  seen = new Set<Node>(),
): Visit[] {
  for (const node of roots) seen.add(node);
  const levels: Visit[][] = [];
  for (let level: Visit[] = roots.map((node) => ({ node, depth: 0, children: [] })); level.length > 0;) {
    if (levels.push(level) > depth) break;
    const next: Visit[] = [];
    for (const parent of level) {
      for (const { node, type } of neighbours.get(parent.node) ?? []) {
        if (!node.row || seen.has(node)) continue;
        seen.add(node);
        next.push({ node, type, depth: parent.depth + 1, parent, children: [] });
      }
    }
    level = next.sort(order);
    for (const visit of level) visit.parent?.children.push(visit);
  }
  return ([] as Visit[]).concat(...levels);
}

export function depthFirst(visit: Visit): Visit[] {
  return [visit, ...visit.children.flatMap(depthFirst)];
}

export function byPrimaryKey({ view }: Links): (left: Visit, right: Visit) => number {
  const { fields } = view.table.schema.primaryKey;
  return ({ node: left }, { node: right }) => {
    for (const field of fields) {
      const order = compareScalars(left.values[field] ?? null, right.values[field] ?? null);
      if (order) return order;
    }
    return 0;
  };
}
