import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dependencyOrder } from '../../command-service/dependency-order.js';

function groupsOf(needs: number[][]) {
  const { nodes, endsGroup } = dependencyOrder(
    { size: needs.length, needed: (node, at) => needs[node]![at] },
    needs.keys(),
  );
  const groups: number[][] = [[]];
  nodes.forEach((node, place) => {
    groups.at(-1)!.push(node);
    if (endsGroup[place]) groups.push([]);
  });
  return groups.slice(0, -1);
}

test('nodes that need nothing keep their order', () => {
  expect(groupsOf([[], [3], [], [3]])).toEqual([[0], [3], [1], [2]]);
});

test('a long chain needs no deep stack', () => {
  const groups = groupsOf(Array.from({ length: 100_000 }, (_, node) => (node < 99_999 ? [node + 1] : [])));
  expect([groups.length, groups[0], groups.at(-1)]).toEqual([100_000, [99_999], [0]]);
});

test('two nodes share a group exactly when each leads to the other, and no group needs a later one', () => {
  const graphs = fc.array(fc.array(fc.nat(11), { maxLength: 2 }), { minLength: 12, maxLength: 12 });
  const property = fc.property(graphs, (needs) => {
    const groups = groupsOf(needs);
    const place = (node) => groups.findIndex((group) => group.includes(node));
    const reached = needs.map((_, start) => {
      const seen = new Set([start]);
      for (const node of seen) for (const next of needs[node]!) seen.add(next);
      return seen;
    });
    expect(groups.flat().sort((a, b) => a - b)).toEqual([...needs.keys()]);
    for (const [from, seen] of reached.entries()) {
      for (const to of seen) expect(Math.sign(place(from) - place(to))).toBe(reached[to]!.has(from) ? 0 : 1);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});
