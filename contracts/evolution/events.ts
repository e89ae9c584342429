import { z } from 'zod';
import { put } from '../catalog/catalog.js';
import { DATASOURCES, TABLES } from '../catalog/entries.js';
import { revise, tableSchemaSchema } from '../catalog/events.js';
import { noteUnmarked } from '../erasure/unsealed.js';
import { defineEvent, jsonObjectSchema } from '../events/event.js';
import { conversionOf } from './conversion.js';
import { CONVERSIONS, pastConversions } from './conversions.js';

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
  changes: ({ table, schema, shape, backfill }, catalog, moment) => {
    const before = catalog.require(TABLES, table);
    const changes = [
      revise(catalog, TABLES, table, { schema, shape }, moment),
      ...noteUnmarked(catalog, before, schema, moment.position),
    ];
    if (!conversionOf(before.schema, schema, backfill)) return changes;
    const step = { position: moment.position, before: before.schema, after: schema, backfill };
    return [...changes, put(CONVERSIONS, { id: table, steps: [...pastConversions(catalog, table), step] })];
  },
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
