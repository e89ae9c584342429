import { z } from 'zod';

export type Schema = z.core.JSONSchema.JSONSchema;

export const TEXT: Schema = { type: 'string' };
export const INTEGER: Schema = { type: 'integer' };
export const BOOLEAN: Schema = { type: 'boolean' };
export const OBJECT: Schema = { type: 'object' };

export function listOf(items: Schema): Schema {
  return { type: 'array', items };
}

export function objectOf(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', properties: { ...required, ...optional }, required: Object.keys(required) };
}

export function ref(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}

/** What a caller may send. A refinement has no JSON Schema, so the server may still refuse what fits. */
export function inputSchema(schema: z.ZodType): Schema {
  const converted = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any', cycles: 'throw' });
  delete converted.$schema;
  return { ...converted };
}
