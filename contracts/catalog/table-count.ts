import { TableSchemaChanged, TableMoved } from '../evolution/events.js';
import type { Event } from '../events/event.js';
import { TableMaterialized } from './events.js';

const BUILDING = new Set([TableMaterialized.type, TableSchemaChanged.type, TableMoved.type]);

/** How many times these events make the stores build or alter a table, which takes locks until their transaction ends. */
export function tablesBuiltBy(events: readonly Event[]): number {
  return events.reduce((count, { type }) => count + Number(BUILDING.has(type)), 0);
}
