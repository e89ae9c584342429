import type { Json } from '../json/json.js';
import { Rejection, type Reader } from '../schema/field-types/field-type.js';
import { rulesOf } from '../schema/field-types/rules.js';
import { itemOf } from '../schema/field-types/structured.js';
import type { Field } from '../schema/table-schema.js';

export type Cast = { value: Json } | { problem: string };

const readers = new WeakMap<Field, Reader>();

/** A filter's value or a key, from URL text or JSON, in stored form. Only its type is checked. */
export function castOperand(field: Field, input: Json): Cast {
  if (input === null) return { problem: 'must not be null' };
  let read = readers.get(field);
  if (!read) readers.set(field, (read = rulesOf(field.type).reader(field.options, 'operand')));
  const value = read(input);
  return value instanceof Rejection ? { problem: value.message } : { value };
}

/** Likewise for one element of an `array` or a `list`. If the field does not say what they are, it passes as it is. */
export function castElement(field: Field, input: Json): Cast {
  const item = itemOf(field.type, field.options);
  const cast = castOperand({ ...field, ...item }, input);
  const { present } = rulesOf(item.type);
  return present && 'value' in cast ? { value: present(cast.value) } : cast;
}
