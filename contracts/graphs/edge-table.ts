// The edges of a hierarchy or a graph are the rows of a companion table, so all that holds for rows holds for them.
import type { Catalog } from '../catalog/catalog.js';
import { findTable, tableAt, type Table, type TableAddress } from '../catalog/entries.js';
import { badRequest } from '../errors.js';
import type { JsonObject } from '../json/json.js';
import type { Graph } from '../schema/graph.js';
import { keyFields, type FieldId } from '../schema/table-schema.js';

/** The ids of an edge table's fields, which its descriptor always lists in this order. */
export const EDGE = { id: 'f1', from: 'f2', to: 'f3', type: 'f4', metadata: 'f5', createdAt: 'f6' } satisfies Record<
  string,
  FieldId
>;

/** The `edges` routes and the graph format also call an edge's ends by shorter names. */
export const EDGE_SPELLINGS: ReadonlyMap<string, string> = new Map([
  ['from', 'from_id'],
  ['to', 'to_id'],
]);

const LONGEST_TYPE = 100;

export function edgeTableName(nodes: string): string {
  return `${nodes}_edges`;
}

export function edgeTableOf(catalog: Catalog, nodes: Table): Table | undefined {
  const table = findTable(catalog, nodes.app, edgeTableName(nodes.name));
  return table?.edgesOf === nodes.id ? table : undefined;
}

/** The edges of the table at this address. */
export function edgeTableAt(catalog: Catalog, address: TableAddress): Table {
  const edges = edgeTableOf(catalog, tableAt(catalog, address));
  if (!edges) throw badRequest(`Table '${address.table}' has no edges: its schema has neither 'hierarchy' nor 'graph'`);
  return edges;
}

export function withBothSpellings(edge: JsonObject): JsonObject {
  const both = { ...edge };
  for (const [short, name] of EDGE_SPELLINGS) if (edge[name] !== undefined) both[short] = edge[name];
  return both;
}

export function edgeDescriptor(nodes: Pick<Table, 'name' | 'schema'>, graph: Graph): JsonObject {
  const [key] = keyFields(nodes.schema);
  const ends = ['from_id', 'to_id'];
  const types = graph.types.map(({ name }) => name);
  return {
    fields: [
      { name: 'id', type: 'integer' },
      ...ends.map((name) => ({ name, type: key?.type ?? 'integer', constraints: { required: true } })),
      {
        name: 'type',
        type: 'string',
        constraints: {
          required: true,
          ...(types.length > 0 ? { enum: types } : { minLength: 1, maxLength: LONGEST_TYPE }),
        },
        ...(types.length === 1 && { default: types[0] ?? null }),
      },
      { name: 'metadata', type: 'object', default: {} },
      { name: 'created_at', type: 'datetime' },
    ],
    primaryKey: ['id'],
    uniqueKeys: [[...ends, 'type']],
    foreignKeys: ends.map((name) => ({
      fields: [name],
      reference: { resource: nodes.name },
      'x-actions': { onDelete: 'CASCADE' },
    })),
    indexes: [{ name: 'by_type', fields: ['type'] }],
  };
}
