import { allOf, ALWAYS, type Filter } from '../../contracts/filters/filter.js';
import { EDGE, withBothSpellings } from '../../contracts/graphs/edge-table.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import { storeFor } from '../planning/stores.js';
import type { TableView } from '../planning/table-view.js';
import { Links, type Arc, type Direction, type Labels, type Node } from './links.js';

/** By the rows of the table's edge table, whose view shows only edges between rows that the caller may read. */
export class EdgeLinks extends Links {
  private readonly key: FieldId;
  private readonly ofWantedTypes: Filter;

  constructor(
    view: TableView,
    types: readonly Labels[],
    private readonly edges: TableView,
    wanted: readonly string[],
  ) {
    super(view, types);
    this.key = view.table.schema.primaryKey.fields[0] ?? '';
    this.ofWantedTypes =
      wanted.length > 0 ? { kind: 'in', operand: { field: EDGE.type }, values: [...wanted] } : ALWAYS;
  }

  /** Of two arcs between the same rows, that of the type which is declared first comes first. */
  async within(roots: readonly Node[], direction: Direction, depth: number): Promise<Arc[]> {
    const isUp = direction === 'up';
    const found = await storeFor(this.view.reader).arcs({
      edges: this.edges.rows(this.ofWantedTypes),
      near: isUp ? EDGE.from : EDGE.to,
      far: isUp ? EDGE.to : EDGE.from,
      label: EDGE.type,
      roots: this.keysOf(roots),
      depth,
      limit: this.tooMany,
    });
    this.spend(found.length);
    const arcs = found.map(([near, far, type]) => (isUp ? this.arc(near, far, type) : this.arc(far, near, type)));
    const place = ({ type }: Arc): number => this.types.findIndex(({ name }) => name === type);
    return this.types.length > 1 ? arcs.sort((left, right) => place(left) - place(right)) : arcs;
  }

  async among(nodes: readonly Node[]): Promise<Arc[]> {
    const values = this.keysOf(nodes);
    const ends = [EDGE.from, EDGE.to].map((field): Filter => ({ kind: 'in', operand: { field }, values }));
    const edges = await this.read(this.edges, allOf([...ends, this.ofWantedTypes]));
    return edges.map((edge) => {
      const { [EDGE.from]: from = null, [EDGE.to]: to = null, [EDGE.type]: type = null } = edge.values;
      return { ...this.arc(from, to, type), edge };
    });
  }

  present({ edge }: Arc): JsonObject {
    return withBothSpellings(this.edges.present(edge?.values ?? {}));
  }

  private keysOf(nodes: readonly Node[]): Json[] {
    return nodes.map(({ values }) => values[this.key] ?? null);
  }

  private arc(from: Json, to: Json, type: Json): Arc {
    return { from: this.nodeAt(from), to: this.nodeAt(to), type: type as string };
  }

  private nodeAt(key: Json): Node {
    const values: Values = {};
    values[this.key] = key;
    return this.nodeWith(values);
  }
}
