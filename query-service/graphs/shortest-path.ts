import type { Direction, Links, Node } from './links.js';
import { neighboursBy, type Neighbours } from './walk.js';

/** A node on a path, and the type of the edge between it and the one before. */
export interface Stop {
  node: Node;
  type?: string;
}

interface Search {
  directions: readonly Direction[];
  frontier: Node[];
  /** For each node reached, the one that it was reached from. */
  trail: Map<Node, Stop | undefined>;
}

/** Searches from both ends, the smaller front first. Empty if there is no path of at most `longest` edges. */
export async function shortestPath(
  links: Links,
  [start, end]: readonly [Node, Node],
  directions: readonly Direction[],
  longest: number,
): Promise<Stop[]> {
  const forward = searchFrom(start, directions);
  const backward = searchFrom(
    end,
    directions.map((direction) => (direction === 'up' ? 'down' : 'up')),
  );
  let meeting = start === end ? start : undefined;
  for (let length = 0; !meeting && length < longest; length++) {
    const [search, other] =
      forward.frontier.length <= backward.frontier.length ? [forward, backward] : [backward, forward];
    if (search.frontier.length === 0) break;
    await advance(links, search);
    meeting = search.frontier.find((node) => other.trail.has(node));
  }
  if (!meeting) return [];

  const path: Stop[] = [];
  for (let node: Node | undefined = meeting; node; node = forward.trail.get(node)?.node) {
    path.unshift({ node, type: forward.trail.get(node)?.type });
  }
  for (let stop = backward.trail.get(meeting); stop; stop = backward.trail.get(stop.node)) path.push(stop);
  await links.load(path.map(({ node }) => node));
  return path.every(({ node }) => node.row) ? path : [];
}

function searchFrom(node: Node, directions: readonly Direction[]): Search {
  return { directions, frontier: [node], trail: new Map([[node, undefined]]) };
}

async function advance(links: Links, search: Search): Promise<void> {
  const { directions, frontier, trail } = search;
  const neighbours: Neighbours = new Map();
  for (const direction of directions) neighboursBy(await links.within(frontier, direction, 1), direction, neighbours);
  search.frontier = [];
  for (const near of frontier) {
    for (const { node, type } of neighbours.get(near) ?? []) {
      if (trail.has(node)) continue;
      trail.set(node, { node: near, type });
      search.frontier.push(node);
    }
  }
}
