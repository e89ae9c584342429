import { z } from 'zod';
import { TABLES } from '../catalog/entries.js';
import { revise, tableSchemaSchema } from '../catalog/events.js';
import { defineEvent, jsonObjectSchema } from '../events/event.js';

/**
 * Carries the whole new schema. The rows that exist are converted as `conversionOf` says, with no event of their own.
 * `shape` is the table's from then on: a new one makes the stores fill new relations.
 */
export const TableSchemaChanged = defineEvent({
  type: 'TableSchemaChanged',
  data: z.strictObject({
    table: z.int().positive(),
    schema: tableSchemaSchema,
    shape: z.int().positive(),
    backfill: z.strictObject({
      adopted: z.array(z.string()).optional(),
      defaults: jsonObjectSchema.optional(),
      key: z.strictObject({ field: z.string(), seed: z.string().optional() }).optional(),
    }),
  }),
  changes: ({ table, schema, shape }, catalog, moment) => [revise(catalog, TABLES, table, { schema, shape }, moment)],
});

export const EVOLUTION_EVENTS = [TableSchemaChanged];
