import type { Json } from '../json/json.js';

/**
 * A row's values in stored form, keyed by field id. A null is left out. An undeclared field is keyed by `+` and its
 * name. Each value has one spelling, and those of dates and times sort as text:
 * `2024-01-31`, `08:00:00.000000`, `2024-01-31T08:00:00.000000Z`, `2024-01`. A geopoint is `[lon, lat]`.
 */
export type Values = Record<string, Json>;

export interface Row {
  /** Counts from 1 within a table, and outlasts any change to the primary key. */
  id: number;
  /** 1 when created, and one more with each change. */
  version: number;
  values: Values;
}

export const UNDECLARED_PREFIX = '+';

export function undeclaredKey(name: string): string {
  return UNDECLARED_PREFIX + name;
}

export function entityTag(version: number): string {
  return `"${version}"`;
}
