import type { JsonObject } from '../../contracts/json/json.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';

const NUMBER_KEYS = ['decimalChar', 'groupChar', 'bareNumber'];

const SPELLING_KEYS: Partial<Record<FieldType, readonly string[]>> = {
  number: NUMBER_KEYS,
  integer: NUMBER_KEYS,
  year: NUMBER_KEYS,
  boolean: ['trueValues', 'falseValues'],
  date: ['format'],
  time: ['format'],
  datetime: ['format'],
  yearmonth: ['format'],
  geopoint: ['format'],
};

/** The keys that this field has which say how its values are written in a file, and nothing about the values. */
export function spellingKeysOf(type: FieldType, options: JsonObject): string[] {
  return (SPELLING_KEYS[type] ?? []).filter((key) => options[key] !== undefined && options[key] !== 'default');
}
