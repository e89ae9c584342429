// A cursor holds nothing that the caller may not read, and a forged one can do no more than a filter can.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { badRequest } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { operandValue } from '../../contracts/filters/bind-clause.js';
import type { Filter } from '../../contracts/filters/filter.js';
import { nestsDeeperThan, parseJson, stringifyJson } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import { following, type Keyset } from '../planning/keyset.js';

/** A longer one would not fit in a URL everywhere, so it counts rows instead of holding values. */
const LONGEST_CURSOR = 2000;

const count = z.int().min(0).max(1e14);

const CURSOR = z.strictObject({
  query: z.string(),
  offset: count,
  size: count.min(1),
  total: count.optional(),
  last: jsonObjectSchema.optional(),
});

type Cursor = z.infer<typeof CURSOR>;

/** Stands for all that decides which rows a query has, and their order. */
export function fingerprint(query: unknown): string {
  return createHash('sha256').update(stringifyJson(query)).digest('base64url').slice(0, 12);
}

export function writeCursor(cursor: Cursor): string {
  const text = Buffer.from(stringifyJson(cursor)).toString('base64url');
  return text.length > LONGEST_CURSOR ? writeCursor({ ...cursor, last: undefined }) : text;
}

export function readCursor(text: string, query: string): Cursor {
  const json = Buffer.from(text, 'base64url').toString();
  let cursor: Cursor;
  try {
    cursor = CURSOR.parse(nestsDeeperThan(json, 2) ? undefined : parseJson(json));
  } catch {
    throw badRequest(`'cursor' is not one that a page gave as its 'next_cursor'`);
  }
  if (cursor.query !== query) {
    throw badRequest(`'cursor' belongs to another query. Send it with the same filters and ordering, or start again`);
  }
  return cursor;
}

export function keysetValues(keyset: Keyset, row: Values): Values {
  return Object.fromEntries(keyset.map(({ field }) => [field.id, row[field.id] ?? null]));
}

export function afterCursor(keyset: Keyset, last: Values): Filter {
  const checked = keyset.map(({ field }) => {
    const value = last[field.id] ?? null;
    return [field.id, value === null ? null : operandValue(field, value, 'cursor')] as const;
  });
  return following(keyset, Object.fromEntries(checked));
}
