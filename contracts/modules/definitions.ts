import { z } from 'zod';
import { put, remove, type Catalog, type CatalogChange, type Kind } from '../catalog/catalog.js';
import { appNamed, APPS, nameInApp, type App } from '../catalog/entries.js';
import { notFound } from '../errors.js';
import { defineEvent, type EventType } from '../events/event.js';

export const idSchema = z.int().positive();
export const contentSchema = z.strictObject({ hash: z.string(), size: z.int() });

export type Defined<Fields> = Fields & { id: number; createdAt: string; updatedAt: string };
export type FieldsOf<Entry> = Omit<Entry, 'id' | 'createdAt' | 'updatedAt'>;

/** A kind of catalog entry that is saved whole, with its three events. */
export interface Definitions<Fields> extends Kind<Defined<Fields>> {
  created: EventType<Fields & { id: number }>;
  updated: EventType<Fields & { id: number }>;
  deleted: EventType<{ id: number; app: number | null }>;
}

interface Description<Fields> {
  /** `Bucket` gives the events `BucketCreated`, `BucketUpdated` and `BucketDeleted`. */
  title: string;
  fields: z.ZodObject & z.ZodType<Fields>;
  names: (fields: Fields) => string[];
  /** What follows for other entries. */
  consequences?: (catalog: Catalog, before: Defined<Fields> | undefined, after: Fields | undefined) => CatalogChange[];
  /** Kept out of the audit trail. */
  unaudited?: readonly (keyof Fields)[];
}

export function definitions<Fields extends object>(description: Description<Fields>): Definitions<Fields> {
  const { title, names, consequences = () => [], unaudited = [] } = description;
  const kind: Kind<Defined<Fields>> = { name: title.replace(/\B[A-Z]/g, '-$&').toLowerCase(), names };
  const keys = Object.keys(description.fields.shape) as (keyof Fields)[];
  const only = (data: Fields, wanted: readonly (keyof Fields)[]): Fields =>
    Object.fromEntries(wanted.map((key) => [key, data[key]])) as Fields;
  const audited = keys.filter((key) => !unaudited.includes(key));

  const saved = (type: string): EventType<Fields & { id: number }> =>
    defineEvent<Fields & { id: number }>({
      type,
      data: description.fields.extend({ id: idSchema }) as z.ZodType as z.ZodType<Fields & { id: number }>,
      changes: (data, catalog, { time }) => {
        const before = catalog.get(kind, data.id as Defined<Fields>['id']);
        const after = { ...only(data, keys), id: data.id, createdAt: before?.createdAt ?? time, updatedAt: time };
        return [put(kind, after), ...consequences(catalog, before, after)];
      },
      describe: (data) => ({ id: data.id, ...only(data, audited) }),
    });
  const deleted = defineEvent({
    type: `${title}Deleted`,
    data: z.strictObject({ id: idSchema, app: idSchema.nullable() }),
    changes: ({ id }, catalog) => {
      const before = catalog.require(kind, id as Defined<Fields>['id']);
      return [
        remove<Defined<Fields>>(kind, before.id as Defined<Fields>['id']),
        ...consequences(catalog, before, undefined),
      ];
    },
  });
  return { ...kind, created: saved(`${title}Created`), updated: saved(`${title}Updated`), deleted };
}

export function slugInApp({ app, slug }: { app: number; slug: string }): string[] {
  return [nameInApp(app, slug)];
}

export function entryInApp<Entry extends { id: number }>(
  catalog: Catalog,
  kind: Kind<Entry>,
  noun: string,
  { app, slug }: { app: string; slug: string },
): Entry {
  return found(catalog.named(kind, nameInApp(appNamed(catalog, app).id, slug)), `${noun} '${slug}'`);
}

export function ofApp<Entry extends { id: number; app: number | null }>(
  catalog: Catalog,
  kind: Kind<Entry>,
  app: App,
): Entry[] {
  return catalog.all(kind).filter((entry) => entry.app === app.id);
}

/** What belongs to a deleted app is dormant until the app is restored. */
export function isLive(catalog: Catalog, { app }: { app: number | null }): boolean {
  return app === null || !catalog.require(APPS, app).deleted;
}

export function appSlugOf(catalog: Catalog, { app }: { app: number | null }): string | null {
  return app === null ? null : catalog.require(APPS, app).slug;
}

/** `what` reads like `Bucket 'avatars'`. */
export function found<Entry>(entry: Entry | undefined, what: string): Entry {
  if (entry === undefined) throw notFound(what);
  return entry;
}

export function presentDates(entry: { createdAt: string; updatedAt: string }): {
  created_at: string;
  updated_at: string;
} {
  return { created_at: entry.createdAt, updated_at: entry.updatedAt };
}
