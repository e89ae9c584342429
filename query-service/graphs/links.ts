// How the rows of a table lead to each other: by the rows of its edge table, or by its one foreign key to itself.
import { badRequest } from '../../contracts/errors.js';
import { allOf, ALWAYS, type Filter } from '../../contracts/filters/filter.js';
import { EDGE, edgeTableOf, withBothSpellings } from '../../contracts/graphs/edge-table.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import { presentValue } from '../../contracts/records/present-row.js';
import type { Values } from '../../contracts/records/row.js';
import { graphOf, inverseOf, type EdgeType } from '../../contracts/schema/graph.js';
import { keyFields, type ForeignKey } from '../../contracts/schema/table-schema.js';
import type { FoundRow } from '../../storage/row-store.js';
import { openTable, type TableView } from '../planning/table-view.js';
import { requireUsable } from '../relations/follow.js';
import { keyFilter, keyText } from '../relations/key-filter.js';

/** `up` follows an edge from its `from` row to its `to` row, which is from a child to its parent. */
export type Direction = 'up' | 'down';

export type Labels = Pick<EdgeType, 'name' | 'inverse'>;

/** One for each row that a request meets. Until its row is loaded, `values` holds only its key. */
export interface Node {
  values: Values;
  row?: FoundRow;
}

export interface Arc {
  from: Node;
  to: Node;
  type: string;
  edge?: FoundRow;
}

const PARENT: Labels = { name: 'parent', inverse: inverseOf('parent') };

/** `wanted` narrows the types of edge, unless it is empty. */
export async function openLinks(view: TableView, wanted: readonly string[]): Promise<Links> {
  const { reader, table, moment } = view;
  const graph = graphOf(table.schema);
  const edges = graph && edgeTableOf(reader.catalog, table);
  if (graph && edges) {
    const types = graph.types.length > 0 ? graph.types : wanted.map((name) => ({ name, inverse: inverseOf(name) }));
    const edgeView = await openTable(reader, edges, { asOf: moment.asOf });
    return new EdgeLinks(view, select(types, wanted), edgeView, wanted);
  }
  const [key, another] = table.schema.foreignKeys.filter((candidate) => candidate.table === table.id);
  if (!key || another) {
    throw badRequest(
      `Table '${table.name}' cannot be traversed: it needs 'hierarchy', 'graph' or exactly one foreign key to itself`,
    );
  }
  requireUsable(view, [...key.fields, ...key.references]);
  return new KeyLinks(view, select([PARENT], wanted), key);
}

function select(types: readonly Labels[], wanted: readonly string[]): readonly Labels[] {
  const names = types.map(({ name }) => name);
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined) throw badRequest(`Unknown relationship type '${unknown}'. Use ${names.join(', ')}`);
  return wanted.length === 0 ? types : types.filter(({ name }) => wanted.includes(name));
}

/** Every method takes one round trip at most, and gives only what the caller may read. */
export abstract class Links {
  private readonly nodes = new Map<string | undefined, Node>();
  private spent = 0;

  constructor(
    readonly view: TableView,
    readonly types: readonly Labels[],
  ) {}

  /** The arcs that leave any of the nodes in that direction. Of two that reach a node, the earlier one counts. */
  abstract leaving(nodes: readonly Node[], direction: Direction): Promise<Arc[]>;

  /** The arcs that have both ends among the nodes, which must be loaded. */
  abstract among(nodes: readonly Node[]): Promise<Arc[]>;

  abstract present(arc: Arc): JsonObject;

  nodeFor(row: FoundRow): Node {
    return Object.assign(this.nodeWith(row.values), { values: row.values, row });
  }

  /** A row that has gone since an edge led to it stays unloaded. */
  async load(nodes: Iterable<Node>): Promise<void> {
    const missing = [...nodes].flatMap(({ row, values }) => (row ? [] : [values]));
    if (missing.length === 0) return;
    const { fields } = this.view.table.schema.primaryKey;
    const filter = keyFilter(missing, fields, fields);
    const { items } = await this.view.page(filter, { order: [], offset: 0, limit: missing.length, count: false });
    for (const row of items) this.nodeFor(row);
  }

  /** Counts work against the limit for one request. */
  spend(count: number): void {
    const { limits } = this.view.reader.settings;
    if ((this.spent += count) <= limits.traversalSteps) return;
    const limit = describeLimit(limits, 'traversalSteps');
    throw badRequest(`This traversal takes more steps than ${limit}. Lower 'depth', or narrow 'graph_types'`);
  }

  protected nodeWith(values: Values): Node {
    const key = keyText(values, this.view.table.schema.primaryKey.fields);
    let node = this.nodes.get(key);
    if (!node) this.nodes.set(key, (node = { values }));
    return node;
  }

  /** In no order: sorting by the key in the database would tempt it to walk the wrong index. */
  protected async read(view: TableView, filter: Filter): Promise<FoundRow[]> {
    const limit = view.reader.settings.limits.traversalSteps - this.spent + 1;
    const { items } = await view.page(filter, { order: [], offset: 0, limit, count: false });
    this.spend(items.length);
    return items;
  }
}

class EdgeLinks extends Links {
  private readonly ofWantedTypes: Filter;

  constructor(
    view: TableView,
    types: readonly Labels[],
    private readonly edges: TableView,
    wanted: readonly string[],
  ) {
    super(view, types);
    this.ofWantedTypes =
      wanted.length > 0 ? { kind: 'in', operand: { field: EDGE.type }, values: [...wanted] } : ALWAYS;
  }

  async leaving(nodes: readonly Node[], direction: Direction): Promise<Arc[]> {
    const arcs = await this.arcs([this.endAmong(direction === 'up' ? EDGE.from : EDGE.to, nodes)]);
    const place = ({ type }: Arc): number => this.types.findIndex(({ name }) => name === type);
    return this.types.length > 1 ? arcs.sort((left, right) => place(left) - place(right)) : arcs;
  }

  among(nodes: readonly Node[]): Promise<Arc[]> {
    return this.arcs([this.endAmong(EDGE.from, nodes), this.endAmong(EDGE.to, nodes)]);
  }

  present({ edge }: Arc): JsonObject {
    return withBothSpellings(this.edges.present(edge?.values ?? {}));
  }

  private endAmong(end: string, nodes: readonly Node[]): Filter {
    return keyFilter(
      nodes.map(({ values }) => values),
      this.view.table.schema.primaryKey.fields,
      [end],
    );
  }

  private async arcs(tests: readonly Filter[]): Promise<Arc[]> {
    const [key = ''] = this.view.table.schema.primaryKey.fields;
    const edges = await this.read(this.edges, allOf([...tests, this.ofWantedTypes]));
    const end = (edge: FoundRow, field: string): Node => this.nodeWith({ [key]: edge.values[field] ?? null });
    return edges
      .sort((left, right) => left.id - right.id)
      .map((edge) => ({
        from: end(edge, EDGE.from),
        to: end(edge, EDGE.to),
        type: edge.values[EDGE.type] as string,
        edge,
      }));
  }
}

class KeyLinks extends Links {
  constructor(
    view: TableView,
    types: readonly Labels[],
    private readonly key: ForeignKey,
  ) {
    super(view, types);
  }

  async leaving(nodes: readonly Node[], direction: Direction): Promise<Arc[]> {
    const { fields, references } = this.key;
    const [near, far] = direction === 'up' ? [fields, references] : [references, fields];
    const linked = nodes.map(({ values }) => values).filter((values) => keyText(values, near) !== undefined);
    if (linked.length === 0) return [];
    const rows = await this.read(this.view, keyFilter(linked, near, far));
    const found = rows.sort((left, right) => left.id - right.id).map((row) => this.nodeFor(row));
    return direction === 'up' ? this.join(nodes, found) : this.join(found, nodes);
  }

  among(nodes: readonly Node[]): Promise<Arc[]> {
    return Promise.resolve(this.join(nodes, nodes));
  }

  present(arc: Arc): JsonObject {
    const [from, to] = [this.idOf(arc.from), this.idOf(arc.to)];
    return withBothSpellings({ id: from, from_id: from, to_id: to, type: arc.type, metadata: {} });
  }

  private idOf({ values }: Node): Json {
    const parts = keyFields(this.view.table.schema).map((field) => presentValue(field, values[field.id]));
    return parts.length === 1 ? (parts[0] ?? null) : parts;
  }

  private join(children: readonly Node[], parents: readonly Node[]): Arc[] {
    const byKey = new Map(parents.map((node) => [keyText(node.values, this.key.references), node]));
    byKey.delete(undefined);
    return children.flatMap((from) => {
      const to = byKey.get(keyText(from.values, this.key.fields));
      return to ? [{ from, to, type: PARENT.name }] : [];
    });
  }
}
