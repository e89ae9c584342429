import { keepsUndeclaredFields, type Table } from '../catalog/entries.js';
import type { Problem } from '../errors.js';
import type { Json, JsonObject } from '../json/json.js';
import { whyUnstorable } from '../json/storable.js';
import type { Limits } from '../limits.js';
import { perSchema } from '../schema/per-schema.js';
import { checkedReader, unlabelled } from '../schema/constraints.js';
import { Rejection, type Reader } from '../schema/field-types/field-type.js';
import { constraintsOf, type Field, type FieldId, type TableSchema } from '../schema/table-schema.js';
import { checkSizes } from './row-size.js';
import { undeclaredKey, type Values } from './row.js';

interface FieldReader {
  id: FieldId;
  missing: ReadonlySet<Json>;
  read: Reader;
}

const readersOf = perSchema(
  (schema) =>
    new Map<string, FieldReader>(
      schema.fields.map((field) => [
        field.name,
        { id: field.id, missing: missingValuesOf(schema, field), read: checkedReader(field, 'json') },
      ]),
    ),
);

const defaultsOf = perSchema(({ fields }): Values => {
  const defaults: Values = {};
  for (const field of fields) {
    const given = field.options.default ?? null;
    const value = given === null ? null : checkedReader(field, 'json')(given);
    if (value !== null && !(value instanceof Rejection)) defaults[field.id] = value;
  }
  return Object.freeze(defaults);
});

const requiredFields = perSchema(({ fields, primaryKey }) =>
  fields.filter((field) => constraintsOf(field).required === true || primaryKey.fields.includes(field.id)),
);

/** What a caller sent, in stored form. It holds only the keys that were given, with a missing value as null. */
export function castRow(table: Table, input: JsonObject): { values: Values; problems: Problem[] } {
  const readers = readersOf(table.schema);
  const values: Values = {};
  const problems: Problem[] = [];
  for (const name of Object.keys(input)) {
    const given = input[name] ?? null;
    const field = readers.get(name);
    if (field) {
      const isMissing = given === null || (typeof given === 'string' && field.missing.has(given));
      const value = isMissing ? null : field.read(given);
      if (value instanceof Rejection) problems.push({ field: name, message: value.message });
      else values[field.id] = value;
    } else {
      const reason = keepsUndeclaredFields(table)
        ? (whyUnstorable(name) ?? whyUnstorable(given))
        : 'is not a field of this table';
      if (reason) problems.push({ field: name, message: reason });
      else values[undeclaredKey(name)] = given;
    }
  }
  return { values, problems };
}

/** The same frozen object each time. */
export function defaultValues(table: Table): Values {
  return defaultsOf(table.schema);
}

/** What can be known only from a complete row. `excused` fields may be empty although they are required. */
export function checkRow(table: Table, values: Values, limits: Limits, excused?: ReadonlySet<FieldId>): Problem[] {
  const problems = checkSizes(table, values, limits);
  for (const { id, name } of requiredFields(table.schema)) {
    if ((values[id] ?? null) === null && !excused?.has(id)) problems.push({ field: name, message: 'is required' });
  }
  return problems;
}

function missingValuesOf(schema: TableSchema, field: Field): Set<Json> {
  const declared = field.options.missingValues ?? schema.options.missingValues;
  if (declared) return new Set(unlabelled(declared) as Json[]);
  return new Set(field.type === 'string' || field.type === 'any' ? [] : ['']);
}
