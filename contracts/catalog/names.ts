import { z } from 'zod';
import type { Catalog } from './catalog.js';
import { APPS, TABLES, type Table } from './entries.js';

export const POSTGRES_NAME_BYTES = 63;

/** What people call an app, a site, a bucket and the like. */
export const nameSchema = z.string().trim().min(1).max(255);

export const slugSchema = z
  .string()
  .regex(/^[a-z0-9][a-z0-9_-]{0,99}$/, 'must be up to 100 lower-case letters, digits, hyphens and underscores');

export const tableNameSchema = z
  .string()
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,127}$/u, 'must be up to 128 letters, digits, underscores, hyphens and dots');

/** Empty if the name has no Latin letter or digit. */
export function slugify(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9_]+/g, '-')
    .slice(0, 100)
    .replace(/^[-_]+|-+$/g, '');
}

/** Gives each wanted name a form that PostgreSQL keeps whole and that no earlier one has. */
export class PostgresNames {
  private readonly taken = new Set<string>();

  take(wanted: string, distinction: string | number): string {
    let name = wanted;
    for (let suffix = `_${distinction}`; this.isUnusable(name); suffix += '_') {
      const room = Buffer.from(wanted).subarray(0, POSTGRES_NAME_BYTES - suffix.length);
      name = room.toString().replace(/\ufffd+$/, '') + suffix;
    }
    this.taken.add(name);
    return name;
  }

  private isUnusable(name: string): boolean {
    return this.taken.has(name) || Buffer.byteLength(name) > POSTGRES_NAME_BYTES;
  }
}

const physicalNamesByCatalog = new WeakMap<Catalog, Map<number, string>>();

/** The readable name of a live table in PostgreSQL: `blog_app_users`. */
export function physicalTableName(catalog: Catalog, table: Table): string | undefined {
  let names = physicalNamesByCatalog.get(catalog);
  if (!names) {
    const postgres = new PostgresNames();
    names = new Map();
    for (const { id, app, name } of catalog.all(TABLES).filter(({ deleted }) => !deleted)) {
      names.set(id, postgres.take(`${catalog.require(APPS, app).slug}_${name}`.replace(/[-.]/g, '_'), id));
    }
    physicalNamesByCatalog.set(catalog, names);
  }
  return names.get(table.id);
}
