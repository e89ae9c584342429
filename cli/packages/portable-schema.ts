import { slugify } from '../../contracts/catalog/names.js';
import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import { objectsIn, without } from '../../contracts/json/objects.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { rulesOf } from '../../contracts/schema/field-types/rules.js';
import { GENERATED_KEY } from '../../contracts/schema/resolve-fields.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';
import { spellingKeysOf } from '../../platform/tabular/lexical.js';

/** Where an exported resource keeps its table's own schema, if the one that describes its file differs. */
export const TABLE_SCHEMA_KEY = 'x-table-schema';
/** Likewise its table's name, since the standard allows only lower-case ASCII in a resource's. */
export const TABLE_NAME_KEY = 'x-table-name';

const VALUE_CONSTRAINTS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'enum'];

/** Each table's name as a resource, and as a file. */
export function resourceNames(tables: readonly string[]): Map<string, string> {
  const names = new Map<string, string>();
  const taken = new Set(tables);
  for (const table of tables) {
    let name = table;
    if (!/^[a-z\d_.-]+$/.test(table)) for (name = slugify(table) || 'table'; taken.has(name);) name += '_';
    taken.add(name);
    names.set(table, name);
  }
  return names;
}

/**
 * The schema of a table's exported file. Values are in their standard spelling, a generated key is a column like any
 * other, and a reference to something outside the package, which no other tool could follow, is left out.
 */
export function portableSchema(name: string, schema: JsonObject, resources: ReadonlyMap<string, string>): JsonObject {
  const fields = objectsIn(schema.fields).map(portableField);
  const isKeyless = schema.primaryKey === undefined;
  const foreignKeys = objectsIn(schema.foreignKeys).flatMap((key) => {
    if (!isJsonObject(key.reference)) return [];
    const { resource } = key.reference;
    const target = resource === name ? '' : resources.get(resource as string);
    return target === undefined ? [] : { ...key, reference: { ...key.reference, resource: target } };
  });
  return {
    ...without(schema, ['missingValues', 'foreignKeys']),
    fields: isKeyless ? [{ name: GENERATED_KEY, type: 'integer' }, ...fields] : fields,
    ...(isKeyless && { primaryKey: [GENERATED_KEY] }),
    ...(foreignKeys.length > 0 && { foreignKeys }),
  };
}

function portableField(field: JsonObject): JsonObject {
  const type = field.type as FieldType;
  const spellingKeys = spellingKeysOf(type, field);
  const portable = without(field, ['missingValues', ...spellingKeys]);
  if (spellingKeys.length === 0) return portable;

  const rules = rulesOf(type);
  const read = rules.reader(field, 'json');
  const respell = (given: Json): Json => {
    const value = given === null ? null : read(given);
    return value instanceof Rejection ? given : (rules.present?.(value) ?? value);
  };
  if (field.default !== undefined) portable.default = respell(field.default);
  if (field.example !== undefined) delete portable.example;
  if (isJsonObject(field.constraints)) {
    const constraints = (portable.constraints = { ...field.constraints });
    for (const key of VALUE_CONSTRAINTS) {
      const given = constraints[key];
      if (given !== undefined)
        constraints[key] = key === 'enum' && Array.isArray(given) ? given.map(respell) : respell(given);
    }
  }
  return portable;
}
