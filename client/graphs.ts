import type { Json, Numeric } from './json.js';

export interface TraversalOptions {
  include?: 'descendants' | 'ancestors' | 'both';
  depth?: number;
  /** The edge types to follow. By default, all. */
  types?: readonly string[];
  algorithm?: 'bfs' | 'dfs';
}

export type Reached<Row> = Row & { _depth: number; _relationship_type: string };

/** A table with a field called `children` or `parents` has these as `_children` and `_parents`. */
export type Tree<Row> = Row & { children: Tree<Row>[]; parents?: Tree<Row>[] };

export interface Edge {
  id?: Numeric;
  from: Json;
  to: Json;
  type: string;
  metadata?: Json;
}

export interface Graph<Row> {
  nodes: Row[];
  edges: Edge[];
}

export function traversal({ types, ...rest }: TraversalOptions = {}): {
  [name: string]: string | number | readonly string[] | undefined;
} {
  return { ...rest, graph_types: types };
}
