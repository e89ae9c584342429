// A read-only name, in one app, for a table of another.
import { z } from 'zod';
import { defineEvent } from '../events/event.js';
import type { JsonObject } from '../json/json.js';
import { put, remove, type Catalog } from './catalog.js';
import { APPS, TABLE_REFERENCES, TABLES, type TableReference } from './entries.js';

const id = z.int().positive();

export const TableReferenceImported = defineEvent({
  type: 'TableReferenceImported',
  data: z.strictObject({ app: id, reference: id, name: z.string(), target: id }),
  changes: ({ app, reference, name, target }, _catalog, { time }) => [
    put(TABLE_REFERENCES, { id: reference, app, name, target, createdAt: time }),
  ],
});

export const TableReferenceRemoved = defineEvent({
  type: 'TableReferenceRemoved',
  data: z.strictObject({ app: id, reference: id }),
  changes: ({ reference }) => [remove(TABLE_REFERENCES, reference)],
});

export const TABLE_REFERENCE_EVENTS = [TableReferenceImported, TableReferenceRemoved];

export function presentTableReference(catalog: Catalog, { name, target, createdAt }: TableReference): JsonObject {
  const table = catalog.require(TABLES, target);
  return {
    name,
    app: catalog.require(APPS, table.app).slug,
    table: table.name,
    read_only: true,
    created_at: createdAt,
  };
}
