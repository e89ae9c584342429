import { addTo } from '../../contracts/lists-by-key.js';

/**
 * The nodes that lie on a cycle or between two, given where each node leads. It strips nodes that nothing leads to,
 * and then those that lead nowhere, so a chain of any length needs no recursion.
 */
export function nodesOnCycles(successors: ReadonlyMap<string, readonly string[]>): Set<string> {
  const predecessors = new Map<string, string[]>();
  for (const [node, targets] of successors) {
    for (const target of targets) addTo(predecessors, target, node);
  }
  const left = new Set([...successors.keys(), ...predecessors.keys()]);
  strip(left, predecessors, successors);
  strip(left, successors, predecessors);
  return left;
}

type Adjacency = ReadonlyMap<string, readonly string[]>;

function strip(left: Set<string>, holding: Adjacency, held: Adjacency): void {
  const counts = new Map(
    [...left].map((node) => [node, (holding.get(node) ?? []).filter((other) => left.has(other)).length]),
  );
  const free = [...left].filter((node) => counts.get(node) === 0);
  for (const node of free) {
    left.delete(node);
    for (const other of held.get(node) ?? []) {
      const count = (counts.get(other) ?? 0) - 1;
      counts.set(other, count);
      if (count === 0) free.push(other);
    }
  }
}
