import { z } from 'zod';
import { defineEvent, jsonObjectSchema, personalSchema, type DataOf, type Event } from '../events/event.js';
import { ImportAdvanced } from './imports.js';

const counter = z.int().positive();
const rowVersion = {
  table: counter,
  row: counter,
  version: counter,
  /** The position of the last earlier commit that changed the row, so its past can be walked without a read model. */
  previous: counter.optional(),
  /** Set when a foreign key's delete action made the change: that key, and the id of the row that was deleted. */
  cause: z.strictObject({ key: z.string(), row: counter.optional() }).optional(),
};

// Each carries the whole row, so that a projection never has to read what it held before.
const wholeRow = { ...rowVersion, values: jsonObjectSchema, personal: personalSchema.optional() };

/** Its version is above 1 when the key is that of a deleted row, whose history it continues. */
export const RowCreated = defineEvent({ type: 'RowCreated', data: z.strictObject(wholeRow) });

export const RowUpdated = defineEvent({
  type: 'RowUpdated',
  data: z.strictObject({ ...wholeRow, changed: z.array(z.string()) }),
});

export const RowRestored = defineEvent({ type: 'RowRestored', data: z.strictObject(wholeRow) });

/** Leaves the row without the personal values in `changed`. */
export const RowErased = defineEvent({
  type: 'RowErased',
  data: z.strictObject({ ...wholeRow, changed: z.array(z.string()) }),
});

export const RowDeleted = defineEvent({ type: 'RowDeleted', data: z.strictObject(rowVersion) });

export const ROW_EVENTS = [RowCreated, RowUpdated, RowRestored, RowErased, RowDeleted, ImportAdvanced];

export type RowOperation = 'create' | 'update' | 'restore' | 'erase' | 'delete';

/** Any event that gives a row its next version. `values` is absent when it deletes the row. */
export type RowEvent = Event & DataOf<typeof RowDeleted> & { changed?: string[] };

const OPERATIONS = new Map<string, RowOperation>([
  [RowCreated.type, 'create'],
  [RowUpdated.type, 'update'],
  [RowRestored.type, 'restore'],
  [RowErased.type, 'erase'],
  [RowDeleted.type, 'delete'],
]);

export function isRowEvent(event: Event): event is RowEvent {
  return OPERATIONS.has(event.type);
}

export function operationOf(event: RowEvent): RowOperation {
  const operation = OPERATIONS.get(event.type);
  if (!operation) throw new Error(`${event.type} is not a row event`);
  return operation;
}
