// What `hierarchy` and `graph` in a descriptor mean.
import { z } from 'zod';
import { isJsonObject, type Json, type JsonObject } from '../json/json.js';
import type { Resolution } from './resolution.js';
import { keyFields, valueClassOf, type TableSchema } from './table-schema.js';

/** An edge runs from a row to its `name`, which sees it among its `inverse`: from Bob to his manager, who has reports. */
export interface EdgeType {
  name: string;
  inverse: string;
  maxOutgoing?: number;
  maxIncoming?: number;
  acyclic: boolean;
  /** Descriptors of the keys in an edge's `metadata`. */
  metadata?: JsonObject[];
}

export interface Graph {
  /** Empty if the descriptor has only `graph` and declares none: then an edge may have any type. */
  types: EdgeType[];
}

/** A traversal's answer has a key for each label, beside these. */
export const RESERVED_LABELS = [
  'data',
  'status',
  'message',
  'total',
  'success',
  'status_code',
  'pagination',
  '__proto__',
];

const labelShape = z
  .string()
  .regex(/^[^,]{1,100}$/, 'must have 1 to 100 characters, and no comma')
  .refine((label) => !RESERVED_LABELS.includes(label), 'is a key of every answer, so it cannot name a relationship');
const boundShape = z.int().positive().nullish();

const graphShape = z.object({
  hierarchy: z.union([z.boolean(), z.looseObject({ enabled: z.boolean().optional() })]).nullish(),
  graph: z.preprocess(
    (graph) => (typeof graph === 'boolean' ? { enabled: graph } : graph),
    z
      .looseObject({
        enabled: z.boolean().optional(),
        types: z
          .array(
            z.looseObject({
              name: labelShape,
              inverse: labelShape.nullish(),
              metadata: z.custom<Json>().optional(),
              constraints: z
                .looseObject({ max_outgoing: boundShape, max_incoming: boundShape, acyclic: z.boolean().optional() })
                .nullish(),
            }),
          )
          .refine((types) => new Set(types.map(({ name }) => name)).size === types.length, 'names a type twice')
          .optional(),
      })
      .nullish(),
  ),
});

const graphs = new WeakMap<JsonObject, Graph | undefined>();

export function graphOf({ options }: TableSchema): Graph | undefined {
  if (!graphs.has(options)) graphs.set(options, toGraph(graphShape.parse(options)));
  return graphs.get(options);
}

export function checkGraph(schema: TableSchema, resolution: Resolution): void {
  const parsed = resolution.parse(graphShape, schema.options, '');
  const key = keyFields(schema);
  if (parsed && toGraph(parsed) && (key.length > 1 || key.some(({ type }) => valueClassOf(type) === 'json'))) {
    resolution.fault('a hierarchy or a graph needs a primary key of one field, which does not hold JSON');
  }
}

export function inverseOf(name: string): string {
  return name === 'parent' ? 'children' : `${name}_inverse`;
}

function toGraph({ hierarchy, graph }: z.infer<typeof graphShape>): Graph | undefined {
  const isHierarchy = typeof hierarchy === 'boolean' ? hierarchy : !!hierarchy && hierarchy.enabled !== false;
  const isGraph = !!graph && graph.enabled !== false;
  if (!isHierarchy && !isGraph) return undefined;
  const declared = isGraph ? (graph.types ?? []) : [];
  if (declared.length === 0 && isHierarchy) return { types: [{ name: 'parent', inverse: 'children', acyclic: true }] };
  return {
    types: declared.map(({ name, inverse, constraints, metadata }) => ({
      name,
      inverse: inverse ?? inverseOf(name),
      maxOutgoing: constraints?.max_outgoing ?? undefined,
      maxIncoming: constraints?.max_incoming ?? undefined,
      acyclic: constraints?.acyclic ?? isHierarchy,
      metadata:
        isJsonObject(metadata) && Array.isArray(metadata.fields) ? metadata.fields.filter(isJsonObject) : undefined,
    })),
  };
}
