import { z } from 'zod';
import { DATASOURCES, TABLES } from '../catalog/entries.js';
import { noteSchema, revise, tableSchemaSchema } from '../catalog/events.js';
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
  changes: ({ table, schema, shape }, catalog, moment) => [
    revise(catalog, TABLES, table, { schema, shape }, moment),
    noteSchema(catalog, table, moment),
  ],
});

/** To another datasource of the same app. A new provider comes with a new `shape`. */
export const TableMoved = defineEvent({
  type: 'TableMoved',
  data: z.strictObject({ table: z.int().positive(), datasource: z.int().positive(), shape: z.int().positive() }),
  changes: ({ table, datasource, shape }, catalog, moment) => {
    const { provider } = catalog.require(DATASOURCES, datasource);
    return [revise(catalog, TABLES, table, { datasource, provider, shape }, moment)];
  },
});

export const EVOLUTION_EVENTS = [TableSchemaChanged, TableMoved];
