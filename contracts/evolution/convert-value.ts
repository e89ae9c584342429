// Every replay of a change of type runs this again, so what it gives for a value must never change.
import { stringifyJson, type Json } from '../json/json.js';
import { Rejection } from '../schema/field-types/field-type.js';
import { rulesOf } from '../schema/field-types/rules.js';
import type { Item } from '../schema/field-types/structured.js';
import { valueClassOf } from '../schema/table-schema.js';

/** From one stored form to another. It rejects a value that the new type could hold only in part. */
export function valueConverter(from: Item, to: Item): (value: Json) => Json | Rejection {
  const { present } = rulesOf(from.type);
  // A string's format is a constraint: text that fails it is refused, not lost.
  const read = rulesOf(to.type).reader(
    to.type === 'string' ? {} : to.options,
    from.type === 'string' ? 'cell' : 'json',
  );
  const keepsEmptyText = to.type === 'string' || to.type === 'any';
  return (stored) => {
    const value = present ? present(stored) : stored;
    if (value === '' && !keepsEmptyText) return null;
    if (typeof value === 'boolean' && valueClassOf(to.type) === 'number') return Number(value);
    if (from.type === 'datetime' && to.type === 'date') return read((value as string).replace('T00:00:00Z', ''));
    const converted = read(value);
    const takesItsText = to.type === 'string' || to.type === 'boolean';
    return converted instanceof Rejection && takesItsText && typeof value !== 'string'
      ? read(stringifyJson(value))
      : converted;
  };
}
