import { z } from 'zod';
import type { Catalog, CatalogChange } from '../catalog/catalog.js';
import { isJsonObject, type JsonObject } from '../json/json.js';

/**
 * A fact, as it is in memory. Three optional keys mean the same in every event: `app` and `table` are the ids that
 * the audit trail files it under, and `personal` says which of its `values` are sealed on their way into the log.
 */
export interface Event {
  type: string;
  v: number;
  app?: number | null;
  table?: number;
  values?: JsonObject;
  personal?: Personal;
}

export const personalSchema = z.strictObject({ subject: z.string(), fields: z.array(z.string()) });
export type Personal = z.infer<typeof personalSchema>;

/** Ciphertext, and the id of its key in the key store. */
export const sealedSchema = z.strictObject({ key: z.string(), sealed: z.string() });
export type Sealed = z.infer<typeof sealedSchema>;

export const jsonObjectSchema = z
  .custom<JsonObject>(isJsonObject, 'must be a JSON object')
  .meta({ type: 'object', additionalProperties: true });

/** Where in the log an event stands. */
export interface Moment {
  position: number;
  time: string;
}

interface Definition<Data> {
  type: string;
  data: z.ZodType<Data>;
  /** `upcasts[0]` turns version 1 into version 2, and so on. The current version is one past the last. */
  upcasts?: readonly ((event: Event) => Event)[];
  /** What the event does to the catalog. */
  changes?(data: Data, catalog: Catalog, moment: Moment): CatalogChange[];
  /** What the audit trail shows of it, if not its data as they are. */
  describe?(data: Data, catalog: Catalog): object;
}

export interface EventType<Data> extends Definition<Data> {
  version: number;
  of(data: Data): Event & Data;
  is(event: Event): event is Event & Data;
}

export type DataOf<Type> = Type extends EventType<infer Data> ? Data : never;

export function defineEvent<Data extends object>(definition: Definition<Data>): EventType<Data> {
  const { type } = definition;
  const version = (definition.upcasts?.length ?? 0) + 1;
  return {
    ...definition,
    version,
    of: (data) => ({ type, v: version, ...data }),
    is: (event): event is Event & Data => event.type === type,
  };
}
