import { z } from 'zod';
import { invalid, type Refusal, type Problem } from '../errors.js';
import { isJsonObject, type Json, type JsonObject } from '../json/json.js';
import { without } from '../json/objects.js';
import { whyUnstorable } from '../json/storable.js';
import { describeLimit, type Limits } from '../limits.js';
import { textOption } from './field-types/field-type.js';
import { checkGraph } from './graph.js';
import { Resolution, sameIds } from './resolution.js';
import { missingValuesShape, resolveFields } from './resolve-fields.js';
import { resolveForeignKeys } from './resolve-foreign-keys.js';
import { resolveIndexes } from './resolve-indexes.js';
import { isKeyless, resolveKeys } from './resolve-keys.js';
import { resolveSearch } from './resolve-search.js';
import type { FieldId, TableSchema } from './table-schema.js';

export interface SchemaContext {
  tableId: number;
  tableName: string;
  limits: Limits;
  findTarget(resource: string): { id: number; schema: TableSchema } | undefined;
  /** The schema that this one replaces. Whatever carries over from it keeps its id. */
  previous?: TableSchema;
  /** Leaves out the foreign keys and all that rests on them, for a first pass over tables that refer to each other. */
  withoutForeignKeys?: boolean;
}

/** Keys of a descriptor that name fields. They are held by id, and the rest as they were given. */
const RESOLVED_KEYS = [
  ...['fields', 'primaryKey', 'uniqueKeys', 'foreignKeys', 'indexes'],
  ...['search_fields', 'x-search-fields', 'x-subject'],
];

/** Checks a Frictionless Table Schema, v1 or v2, and replaces its names with ids. */
export function resolveSchema(descriptor: Json, context: SchemaContext): TableSchema {
  if (!isJsonObject(descriptor)) throw invalidSchema([{ message: 'it must be a JSON object' }]);
  const descriptors = fieldDescriptors(descriptor, context.limits);
  const resolution = new Resolution(context.previous);
  const untyped = textOption(descriptor, '$schema')?.includes('/2.') ? 'any' : 'string';

  const schema: TableSchema = {
    fields: resolveFields(descriptors, isKeyless(descriptor), untyped, resolution),
    ...resolveKeys(descriptor, resolution),
    foreignKeys: [],
    indexes: resolveIndexes(descriptor.indexes, resolution),
    options: without(descriptor, RESOLVED_KEYS),
    issued: resolution.issued,
  };
  const search = resolveSearch(descriptor, resolution);
  if (search) schema.search = search;
  resolution.parse(missingValuesShape.optional(), descriptor.missingValues, 'missingValues');
  checkGraph(schema, resolution);

  if (!context.withoutForeignKeys) {
    const self = { id: context.tableId, schema };
    const findTarget = (resource: string) => (resource === context.tableName ? self : context.findTarget(resource));
    schema.foreignKeys = resolveForeignKeys(descriptor.foreignKeys, self, findTarget, resolution);
    const subject = resolveSubject(descriptor, schema, resolution);
    if (subject) schema.subject = subject;
  }
  if (resolution.problems.length > 0) throw invalidSchema(resolution.problems);
  return schema;
}

function invalidSchema(problems: readonly Problem[]): Refusal {
  return invalid(problems, 'Invalid Frictionless schema');
}

function fieldDescriptors(descriptor: JsonObject, limits: Limits): Json[] {
  const { fields } = descriptor;
  const unstorable = whyUnstorable(descriptor);
  if (unstorable) throw invalidSchema([{ message: `its contents ${unstorable}` }]);
  if (!Array.isArray(fields) || fields.length === 0) {
    throw invalidSchema([{ message: 'fields: must be a list of at least one field' }]);
  }
  if (fields.length > limits.fields) {
    throw invalidSchema([{ message: `fields: there are ${fields.length}, over ${describeLimit(limits, 'fields')}` }]);
  }
  return fields;
}

/** The schema names the field, or the field marks itself. */
function resolveSubject(descriptor: JsonObject, schema: TableSchema, resolution: Resolution): FieldId | undefined {
  const named = resolution.parse(z.string().nullish(), descriptor['x-subject'], 'x-subject');
  const marked = schema.fields.filter((field) => field.options['x-subject'] === true);
  const [field, another] = new Set([...(named ? (resolution.fieldsNamed(named, 'x-subject') ?? []) : []), ...marked]);
  if (!field) return undefined;
  if (another) resolution.fault('only one field can be the x-subject', another.name);
  if (schema.foreignKeys.some((key) => sameIds(key.fields, [field.id]) && key.table !== 'storage_objects'))
    return field.id;
  if (!sameIds(schema.primaryKey.fields, [field.id])) {
    resolution.fault('the x-subject must be a foreign key of one field, to a table or to auth_user', field.name);
  }
  return undefined;
}
