// A table's past conversions, by which values that were written under any earlier schema take today's form.
import type { Catalog, Kind } from '../catalog/catalog.js';
import { UNDECLARED_PREFIX, type Values } from '../records/row.js';
import { holdsSameForm } from '../schema/resolve-fields.js';
import { findField, type TableSchema } from '../schema/table-schema.js';
import { conversionOf, type Backfill, type Conversion } from './conversion.js';

export interface PastConversion {
  position: number;
  before: TableSchema;
  after: TableSchema;
  backfill: Backfill;
}

/** Oldest first, under the table's id. */
export const CONVERSIONS: Kind<{ id: number; steps: PastConversion[] }> = { name: 'conversions', names: () => [] };

const NONE: readonly PastConversion[] = [];
const compiled = new WeakMap<PastConversion, Conversion | undefined>();

export function pastConversions(catalog: Catalog, table: number): readonly PastConversion[] {
  return catalog.get(CONVERSIONS, table)?.steps ?? NONE;
}

/** `position` is where the values were written. */
export function inTodaysForm(steps: readonly PastConversion[], row: number, values: Values, position: number): Values {
  let converted = values;
  for (const step of steps) {
    if (step.position <= position) continue;
    if (!compiled.has(step)) compiled.set(step, conversionOf(step.before, step.after, step.backfill));
    converted = compiled.get(step)?.(row, converted) ?? converted;
  }
  return converted;
}

/** From this position on, these keys of a row's values were written in today's form. */
export function sameFormSince(steps: readonly PastConversion[], keys: readonly string[]): number {
  return steps.findLast((step) => keys.some((key) => changesKey(step, key)))?.position ?? 0;
}

function changesKey({ before, after, backfill }: PastConversion, key: string): boolean {
  if (key.startsWith(UNDECLARED_PREFIX)) return backfill.adopted !== undefined;
  const [earlier, later] = [findField(before, key), findField(after, key)];
  return later !== undefined && !(earlier && holdsSameForm(earlier, later));
}
