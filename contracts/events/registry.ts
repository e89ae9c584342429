import { ACCESS_EVENTS } from '../access/events.js';
import type { Catalog, CatalogChange } from '../catalog/catalog.js';
import { CATALOG_EVENTS } from '../catalog/events.js';
import { TABLE_REFERENCE_EVENTS } from '../catalog/table-references.js';
import { ERASURE_EVENTS } from '../erasure/events.js';
import { EVOLUTION_EVENTS } from '../evolution/events.js';
import { IDENTITY_EVENTS } from '../identity/events.js';
import { MODULE_EVENTS } from '../modules/events.js';
import { ROW_EVENTS } from '../records/events.js';
import { UNDO_EVENTS } from '../undo/events.js';
import type { Event, EventType, Moment } from './event.js';

export const EVENT_TYPES: readonly EventType<object>[] = [
  // One subject a line.
  ...CATALOG_EVENTS,
  ...TABLE_REFERENCE_EVENTS,
  ...EVOLUTION_EVENTS,
  ...ROW_EVENTS,
  ...UNDO_EVENTS,
  ...ERASURE_EVENTS,
  ...IDENTITY_EVENTS,
  ...ACCESS_EVENTS,
  ...MODULE_EVENTS,
];

const typesByName = new Map(EVENT_TYPES.map((type) => [type.type, type]));

export function typeOf(event: Event): EventType<object> {
  const type = typesByName.get(event.type);
  if (!type || event.v > type.version) {
    throw new Error(`The event ${event.type} v${event.v} was written by a newer Varve. Upgrade to read this log.`);
  }
  return type;
}

export function upcast(stored: Event): Event {
  let event = stored;
  for (const step of typeOf(stored).upcasts?.slice(stored.v - 1) ?? []) event = { ...step(event), v: event.v + 1 };
  return event;
}

const NO_CHANGES: readonly CatalogChange[] = [];

export function catalogChanges(catalog: Catalog, event: Event, moment: Moment): readonly CatalogChange[] {
  return typeOf(event).changes?.(event, catalog, moment) ?? NO_CHANGES;
}

export function evolveCatalog(catalog: Catalog, events: readonly Event[], moment: Moment): Catalog {
  return events.reduce((evolved, event) => evolved.with(catalogChanges(evolved, event, moment)), catalog);
}
