// How the rows of a table lead to each other.
import { badRequest } from '../../contracts/errors.js';
import type { Filter } from '../../contracts/filters/filter.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import type { EdgeType } from '../../contracts/schema/graph.js';
import type { FoundRow } from '../../storage/row-store.js';
import type { TableView } from '../planning/table-view.js';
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
  /** Set on the arcs of `among` that are rows of an edge table. */
  edge?: FoundRow;
}

/** Every method gives only what the caller may read. */
export abstract class Links {
  private readonly nodes = new Map<Json | undefined, Node>();
  private spent = 0;

  constructor(
    readonly view: TableView,
    readonly types: readonly Labels[],
  ) {}

  /** The arcs met within `depth` steps of the roots, in that direction. Each node is left only once. */
  abstract within(roots: readonly Node[], direction: Direction, depth: number): Promise<Arc[]>;

  /** The arcs that have both ends among the nodes, which must be loaded. */
  abstract among(nodes: readonly Node[]): Promise<Arc[]>;

  abstract present(arc: Arc): JsonObject;

  nodeFor(row: FoundRow): Node {
    const node = this.nodeWith(row.values);
    node.values = row.values;
    node.row = row;
    return node;
  }

  /** A row that has gone since an edge led to it stays unloaded. */
  async load(nodes: Iterable<Node>): Promise<void> {
    const missing = [...nodes].filter(({ row }) => !row).map(({ values }) => values);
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

  /** The least number of further steps that would pass the limit. */
  protected get tooMany(): number {
    return this.view.reader.settings.limits.traversalSteps - this.spent + 1;
  }

  protected nodeWith(values: Values): Node {
    const { fields } = this.view.table.schema.primaryKey;
    const only = fields.length === 1 ? values[fields[0] ?? ''] : null;
    const key = typeof only === 'object' ? keyText(values, fields) : only;
    let node = this.nodes.get(key);
    if (!node) this.nodes.set(key, (node = { values }));
    return node;
  }

  /** Oldest first. Sorting in the database would tempt it to walk the wrong index. */
  protected async read(view: TableView, filter: Filter): Promise<FoundRow[]> {
    const { items } = await view.page(filter, { order: [], offset: 0, limit: this.tooMany, count: false });
    this.spend(items.length);
    return items.sort((left, right) => left.id - right.id);
  }
}
