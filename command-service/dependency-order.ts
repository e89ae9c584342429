export interface Graph {
  size: number;
  /** The `index`th of the nodes that this one needs, or undefined after the last. */
  needed(node: number, index: number): number | undefined;
}

export interface Order {
  nodes: Int32Array;
  /** 1 at each place that ends a group. The nodes of a group need each other, in a circle. */
  endsGroup: Uint8Array;
}

/**
 * Puts each node after those that it needs, and otherwise in the order of `roots`, which must name every node.
 * This is Tarjan's search for strongly connected components, without recursion: a chain may be a million long.
 */
export function dependencyOrder(graph: Graph, roots: Iterable<number>): Order {
  const column = (): Int32Array => new Int32Array(graph.size);
  const order = { nodes: column(), endsGroup: new Uint8Array(graph.size) };
  const [visit, lowest, followed, path, open] = [column(), column(), column(), column(), column()];
  const PLACED = 2 ** 31 - 1;
  let [visits, depth, opened, placed] = [0, 0, 0, 0];
  const get = (list: Int32Array, index: number): number => list[index] ?? 0;
  const enter = (node: number): void => {
    visit[node] = lowest[node] = ++visits;
    path[depth++] = open[opened++] = node;
  };

  for (const root of roots) {
    if (visit[root] === 0) enter(root);
    while (depth > 0) {
      const node = get(path, depth - 1);
      const next = graph.needed(node, get(followed, node));
      if (next !== undefined && visit[next] === 0) enter(next);
      else if (next !== undefined) {
        lowest[node] = Math.min(get(lowest, node), get(lowest, next));
        followed[node] = get(followed, node) + 1;
      } else {
        depth--;
        if (lowest[node] !== visit[node]) continue;
        const first = open.lastIndexOf(node, opened - 1);
        if (opened - first > 1) open.subarray(first, opened).sort();
        for (let place = first; place < opened; place++) {
          const member = get(open, place);
          lowest[member] = PLACED;
          order.nodes[placed++] = member;
        }
        order.endsGroup[placed - 1] = 1;
        opened = first;
      }
    }
  }
  return order;
}

/** Each item after those of `items` that it needs, as far as circles allow, and otherwise in its place. */
export function inOrderOfNeeds<Item, Key>(
  items: readonly Item[],
  keyOf: (item: Item) => Key,
  needsOf: (item: Item) => readonly Key[],
): Item[] {
  const places = new Map(items.map((item, place) => [keyOf(item), place]));
  const needs = items.map((item) => needsOf(item).flatMap((key) => places.get(key) ?? []));
  const graph: Graph = { size: items.length, needed: (node, index) => needs[node]?.[index] };
  return [...dependencyOrder(graph, items.keys()).nodes].flatMap((node) => items[node] ?? []);
}
