import { withBothSpellings } from '../../contracts/graphs/edge-table.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { presentValue } from '../../contracts/records/present-row.js';
import { inverseOf } from '../../contracts/schema/graph.js';
import { keyFields, type ForeignKey } from '../../contracts/schema/table-schema.js';
import type { TableView } from '../planning/table-view.js';
import { keyFilter, keyText } from '../relations/key-filter.js';
import { Links, type Arc, type Direction, type Labels, type Node } from './links.js';

export const PARENT: Labels = { name: 'parent', inverse: inverseOf('parent') };

/** By the table's one foreign key to itself. */
export class KeyLinks extends Links {
  constructor(
    view: TableView,
    types: readonly Labels[],
    private readonly key: ForeignKey,
  ) {
    super(view, types);
  }

  async within(roots: readonly Node[], direction: Direction, depth: number): Promise<Arc[]> {
    const levels: Arc[][] = [];
    const seen = new Set(roots);
    for (let frontier = roots; levels.length < depth && frontier.length > 0;) {
      const arcs = await this.leaving(frontier, direction);
      levels.push(arcs);
      frontier = [...new Set(arcs.map(({ from, to }) => (direction === 'up' ? to : from)))].filter(
        (node) => !seen.has(node),
      );
      for (const node of frontier) seen.add(node);
    }
    return levels.flat();
  }

  private async leaving(nodes: readonly Node[], direction: Direction): Promise<Arc[]> {
    const { fields, references } = this.key;
    const [near, far] = direction === 'up' ? [fields, references] : [references, fields];
    const linked = nodes.map(({ values }) => values).filter((values) => keyText(values, near) !== undefined);
    if (linked.length === 0) return [];
    const rows = await this.read(this.view, keyFilter(linked, near, far));
    const found = rows.map((row) => this.nodeFor(row));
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
