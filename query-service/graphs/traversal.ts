import { setOwn, type JsonObject } from '../../contracts/json/json.js';
import { roughBytes } from '../../contracts/json/size.js';
import { inverseOf, RESERVED_LABELS } from '../../contracts/schema/graph.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import { AnswerTooLarge } from '../../storage/answer-too-large.js';
import type { FoundRow } from '../../storage/row-store.js';
import type { Read } from '../planning/begin-read.js';
import { planShape, presentRows, type Shape } from '../records/shape.js';
import type { Direction, Links, Node } from './links.js';
import { openLinks } from './open-links.js';
import { traversalOptions, type TraversalOptions } from './options.js';
import { shortestPath } from './shortest-path.js';
import { byPrimaryKey, depthFirst, explore, neighboursBy, span, type Visit } from './walk.js';

interface Counted<Data> {
  data: Data;
  total: number;
}

/** For each root, its visits in one direction. */
interface Walk {
  direction: Direction;
  trees: Visit[][];
}

export async function beginTraversal(read: Read): Promise<Traversal> {
  const options = traversalOptions(read);
  return new Traversal(options, await openLinks(read.view, options.types), await planShape(read.view, read.parameters));
}

/** The shapes in which one request can see the rows around its own. */
class Traversal {
  private readonly shown = new Map<Node, JsonObject>();
  private bytes = 0;

  constructor(
    readonly options: TraversalOptions,
    private readonly links: Links,
    private readonly shape: Shape,
  ) {}

  /** Each row, and beside it the rows that it reaches, in a list for each label. */
  async related(rows: readonly FoundRow[]): Promise<{ row: JsonObject; lists: JsonObject }[]> {
    const roots = rows.map((row) => this.links.nodeFor(row));
    const walks = await this.walk(roots, this.options.directions);
    await this.show(nodesIn(walks));
    return roots.map((root, index) => {
      const lists = new Map<string, Map<Node, Visit>>();
      for (const { direction, trees } of walks) {
        for (const { name } of this.links.types) this.listFor(lists, name, direction);
        for (const visit of this.inOrder(trees[index] ?? []).slice(1)) {
          const list = this.listFor(lists, visit.type ?? '', direction);
          // A type that is its own inverse reaches a node both ways.
          if (visit.depth < (list.get(visit.node)?.depth ?? Infinity)) list.set(visit.node, visit);
        }
      }
      const shown: JsonObject = {};
      for (const [label, list] of lists) {
        const reached = [...list.values()].map((visit) => this.annotated(visit));
        setOwn(shown, label, reached);
      }
      return { row: this.shown.get(root) ?? {}, lists: shown };
    });
  }

  /** One tree for each row, of the rows that it reaches. */
  async trees(rows: readonly FoundRow[]): Promise<Counted<JsonObject[]>> {
    const roots = rows.map((row) => this.links.nodeFor(row));
    const { directions } = this.options;
    const walks = await this.walk(roots, directions.length > 0 ? directions : ['down']);
    await this.show(nodesIn(walks));
    const data = roots.map((_root, index) =>
      walks.reduce<JsonObject>((tree, { direction, trees }) => {
        const [top] = trees[index] ?? [];
        return top ? { ...tree, ...this.nested(top, direction) } : tree;
      }, {}),
    );
    return { data, total: this.shown.size };
  }

  /** The rows themselves as trees, in their own order. One whose parent is not among them is a root. */
  async forest(rows: readonly FoundRow[]): Promise<Counted<JsonObject[]>> {
    const nodes = rows.map((row) => this.links.nodeFor(row));
    const arcs = await this.links.among(nodes);
    const [children, parents] = [neighboursBy(arcs, 'down'), neighboursBy(arcs, 'up')];
    const places = new Map(nodes.map((node, place) => [node, place]));
    const order = (left: Visit, right: Visit): number => (places.get(left.node) ?? 0) - (places.get(right.node) ?? 0);
    const seen = new Set<Node>();
    const tops = nodes.filter((node) => !parents.has(node));
    const spans = [span(tops, children, Infinity, order, seen)];
    // What is left hangs from cycles, which have no top.
    for (const node of nodes) if (!seen.has(node)) spans.push(span([node], children, Infinity, order, seen));

    const visits = spans.flat().filter(({ depth }) => depth <= this.options.depth);
    await this.show(visits.map(({ node }) => node));
    return {
      data: visits.filter(({ parent }) => !parent).map((root) => this.nested(root, 'down')),
      total: visits.length,
    };
  }

  /** The rows, any that they reach in these directions, and the edges between them all. */
  async graph(rows: readonly FoundRow[], directions: readonly Direction[]): Promise<Counted<JsonObject>> {
    const { links, options } = this;
    const roots = rows.map((row) => links.nodeFor(row));
    const visits = new Map<Node, Visit | undefined>(roots.map((node) => [node, undefined]));
    for (const direction of directions) {
      const neighbours = await explore(links, roots, direction, options.depth);
      const reached = span(roots, neighbours, options.depth, byPrimaryKey(links));
      for (const visit of this.inOrder(reached)) {
        if (visit.depth < (visits.get(visit.node)?.depth ?? Infinity)) visits.set(visit.node, visit);
      }
    }
    const [arcs] = await Promise.all([links.among([...visits.keys()]), this.show([...visits.keys()])]);
    const nodes = [...visits].map(([node, visit]) => (visit ? this.annotated(visit) : (this.shown.get(node) ?? {})));
    return { data: { nodes, edges: arcs.map((arc) => links.present(arc)) }, total: nodes.length };
  }

  async path(start: FoundRow, end: FoundRow): Promise<JsonObject[]> {
    const { links, options } = this;
    const directions: readonly Direction[] = options.directions.length > 0 ? options.directions : ['up', 'down'];
    const stops = await shortestPath(links, [links.nodeFor(start), links.nodeFor(end)], directions, options.depth);
    await this.show(stops.map(({ node }) => node));
    return stops.map((stop, depth) => this.annotated({ ...stop, depth }));
  }

  private async walk(roots: readonly Node[], directions: readonly Direction[]): Promise<Walk[]> {
    const { links, options } = this;
    const walks = [];
    for (const direction of directions) {
      const neighbours = await explore(links, roots, direction, options.depth);
      const trees = roots.map((root) => {
        const visits = span([root], neighbours, options.depth, byPrimaryKey(links));
        // Roots share what was loaded, but each goes over it again.
        if (roots.length > 1)
          links.spend(visits.reduce((sum, { node }) => sum + (neighbours.get(node)?.length ?? 0), 0));
        return visits;
      });
      walks.push({ direction, trees });
    }
    return walks;
  }

  private inOrder(visits: Visit[]): Visit[] {
    return this.options.depthFirst ? visits.filter(({ parent }) => !parent).flatMap(depthFirst) : visits;
  }

  private listFor(lists: Map<string, Map<Node, Visit>>, type: string, direction: Direction): Map<Node, Visit> {
    const inverse = this.links.types.find(({ name }) => name === type)?.inverse ?? inverseOf(type);
    const name = direction === 'up' ? type : inverse;
    // A graph that declares no types takes any name.
    const label = RESERVED_LABELS.includes(name) ? `_${name}` : name;
    const list = lists.get(label) ?? new Map<Node, Visit>();
    lists.set(label, list);
    return list;
  }

  private async show(wanted: Iterable<Node>): Promise<void> {
    const nodes = [...new Set(wanted)].filter((node): node is Required<Node> => node.row !== undefined);
    const rows = nodes.map(({ row }) => row);
    const objects = await presentRows(this.shape, rows);
    nodes.forEach((node, index) => this.shown.set(node, objects[index] ?? {}));
  }

  /** A row is read once, but is written out for each root that reaches it. */
  private annotated({ node, depth, type }: Pick<Visit, 'node' | 'depth' | 'type'>): JsonObject {
    const row: JsonObject = { ...this.shown.get(node) };
    const { limits } = this.links.view.reader.settings;
    this.bytes += roughBytes(row);
    if (this.bytes > limits.answerBytes) throw new AnswerTooLarge(limits);
    row._depth = depth;
    if (type !== undefined) row._relationship_type = type;
    return row;
  }

  private nested(visit: Visit, direction: Direction): JsonObject {
    const row = this.annotated(visit);
    const below = visit.depth < this.options.depth ? visit.children : [];
    row[this.keyBeside(direction === 'down' ? 'children' : 'parents')] = below.map((child) =>
      this.nested(child, direction),
    );
    return row;
  }

  /** A key that is added to a row gives way to a field of that name. */
  keyBeside(name: string): string {
    return fieldNamed(this.links.view.table.schema, name) ? `_${name}` : name;
  }
}

function nodesIn(walks: readonly Walk[]): Set<Node> {
  const nodes = new Set<Node>();
  for (const { trees } of walks) for (const visits of trees) for (const { node } of visits) nodes.add(node);
  return nodes;
}
