import type { Table } from '../catalog/entries.js';
import { setOwn, type Json, type JsonObject } from '../json/json.js';
import { rulesOf } from '../schema/field-types/rules.js';
import { perSchema } from '../schema/per-schema.js';
import { fieldNamed, type Field } from '../schema/table-schema.js';
import { UNDECLARED_PREFIX, type Values } from './row.js';

const layoutOf = perSchema(({ fields }) => ({
  // Copying one object gives every row the same hidden class, and makes `__proto__` an ordinary key.
  blank: Object.fromEntries<Json>(fields.map(({ name }) => [name, null])),
  columns: fields.map(({ id, name, type }) => ({ id, name, present: rulesOf(type).present })),
}));

/** A row as answers show it: every declared field by name, then any undeclared ones. */
export function presentRow({ schema }: Table, values: Values): JsonObject {
  const { blank, columns } = layoutOf(schema);
  const row = { ...blank };
  for (const { id, name, present } of columns) {
    const value = values[id];
    if (value !== undefined) row[name] = present ? present(value) : value;
  }
  for (const key in values) {
    if (!key.startsWith(UNDECLARED_PREFIX)) continue;
    const name = key.slice(UNDECLARED_PREFIX.length);
    if (!fieldNamed(schema, name)) setOwn(row, name, values[key] ?? null);
  }
  return row;
}

export function presentValue(field: Field, value: Json | undefined): Json {
  const { present } = rulesOf(field.type);
  return present ? present(value ?? null) : (value ?? null);
}
