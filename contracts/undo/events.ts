import { z } from 'zod';
import { APPS, DATASOURCES, TABLES } from '../catalog/entries.js';
import { revise } from '../catalog/events.js';
import { defineEvent } from '../events/event.js';

const id = z.int().positive();
const UNDELETED = { deleted: undefined };

export const AppRestored = defineEvent({
  type: 'AppRestored',
  data: z.strictObject({ app: id }),
  changes: ({ app }, catalog, moment) => [revise(catalog, APPS, app, UNDELETED, moment)],
});

export const DatasourceRestored = defineEvent({
  type: 'DatasourceRestored',
  data: z.strictObject({ app: id, datasource: id }),
  changes: ({ datasource }, catalog, moment) => [revise(catalog, DATASOURCES, datasource, UNDELETED, moment)],
});

export const TableRestored = defineEvent({
  type: 'TableRestored',
  data: z.strictObject({ table: id }),
  changes: ({ table }, catalog, moment) => [revise(catalog, TABLES, table, UNDELETED, moment)],
});

/** Says what the row events of its commit are for. A large table takes several commits, and only the last is `finished`. */
export const TableRewound = defineEvent({
  type: 'TableRewound',
  data: z.strictObject({ table: id, asOf: z.int().min(0), finished: z.boolean() }),
});

export const UNDO_EVENTS = [AppRestored, DatasourceRestored, TableRestored, TableRewound];
