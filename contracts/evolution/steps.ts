// The difference between two schemas, in the words that a dry run and the list of operations use.
import { sameJson, type Json, type JsonObject } from '../json/json.js';
import { namesOf } from '../schema/describe-schema.js';
import { sameIds } from '../schema/resolution.js';
import { findField, type Field, type FieldId, type TableSchema } from '../schema/table-schema.js';

export interface Step extends JsonObject {
  operation: string;
}

export function stepsBetween(before: TableSchema, after: TableSchema): Step[] {
  const steps: Step[] = [];
  for (const { id, name } of before.fields)
    if (!findField(after, id)) steps.push({ operation: 'drop_field', field: name });
  for (const field of after.fields) steps.push(...fieldSteps(findField(before, field.id), field));
  const kept = (from: TableSchema, other: TableSchema): FieldId[] =>
    from.fields.flatMap(({ id }) => (findField(other, id) ? id : []));
  if (!sameIds(kept(before, after), kept(after, before))) steps.push({ operation: 'reorder_fields' });

  if (!sameIds(before.primaryKey.fields, after.primaryKey.fields)) {
    const [from, to] = [namesOf(before, before.primaryKey.fields), namesOf(after, after.primaryKey.fields)];
    steps.push({ operation: 'change_primary_key', from, to });
  }
  steps.push(
    ...listSteps('unique_key', before, after, ({ uniqueKeys }) =>
      uniqueKeys.map(({ fields }) => ({ fields, meaning: null })),
    ),
    ...listSteps('foreign_key', before, after, ({ foreignKeys }) =>
      foreignKeys.map(({ fields, table, references, onDelete }) => ({
        fields,
        meaning: [table, references, onDelete],
      })),
    ),
    ...listSteps('index', before, after, ({ indexes }) =>
      indexes.map(({ id, name, fields }) => ({ fields, name, meaning: [id, name] })),
    ),
  );
  const keys = changedKeys(settingsOf(before), settingsOf(after));
  return keys.length > 0 ? [...steps, { operation: 'change_options', keys }] : steps;
}

export function changedKeys(before: JsonObject, after: JsonObject): string[] {
  const [earlier, later] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...earlier.keys(), ...later.keys()])].filter(
    (key) => !sameJson(earlier.get(key), later.get(key)),
  );
}

function settingsOf({ options, search, subject }: TableSchema): JsonObject {
  return { ...options, search_fields: search?.fields ?? null, 'x-subject': subject ?? null };
}

function fieldSteps(before: Field | undefined, { name: field, type, options }: Field): Step[] {
  if (!before) return [{ operation: 'add_field', field, type }];
  const steps: Step[] = [];
  if (before.name !== field) steps.push({ operation: 'rename_field', field, from: before.name });
  if (before.type !== type) steps.push({ operation: 'retype_field', field, from: before.type, to: type });
  const keys = changedKeys(before.options, options);
  return keys.length > 0 ? [...steps, { operation: 'change_field', field, keys }] : steps;
}

interface Listed {
  fields: FieldId[];
  name?: string;
  meaning: Json;
}

function listSteps(
  noun: string,
  before: TableSchema,
  after: TableSchema,
  list: (schema: TableSchema) => Listed[],
): Step[] {
  const only = (verb: string, schema: TableSchema, other: TableSchema): Step[] =>
    list(schema)
      .filter(
        (one) =>
          !list(other).some(({ fields, meaning }) => sameIds(fields, one.fields) && sameJson(meaning, one.meaning)),
      )
      .map(({ fields, name }) => ({
        operation: `${verb}_${noun}`,
        ...(name && { name }),
        fields: namesOf(schema, fields),
      }));
  return [...only('drop', before, after), ...only('add', after, before)];
}
