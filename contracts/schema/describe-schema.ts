import { createHash } from 'node:crypto';
import type { Catalog } from '../catalog/catalog.js';
import { APPS, TABLES, type Table } from '../catalog/entries.js';
import { canonicalJson, isJsonObject, type Json, type JsonObject } from '../json/json.js';
import { fillTemplate } from './index-syntax.js';
import { weightAt } from './resolve-search.js';
import {
  constraintsOf,
  fieldById,
  keyFields,
  type FieldId,
  type ForeignKey,
  type Index,
  type TableSchema,
} from './table-schema.js';

/** The table's Frictionless descriptor, under today's names. */
export function describeSchema(table: Table, catalog: Catalog): JsonObject {
  const { schema } = table;
  const descriptor: JsonObject = {
    fields: schema.fields
      .filter((field) => !field.implicit)
      .map(({ name, type, options }) => ({ name, type, ...options })),
  };
  const list = (key: string, entries: Json[]): void => {
    if (entries.length > 0) descriptor[key] = entries;
  };
  const isConstraint = ([id, another]: FieldId[]): boolean =>
    id !== undefined && another === undefined && constraintsOf(fieldById(schema, id)).unique === true;

  list(
    'primaryKey',
    keyFields(schema).flatMap((field) => (field.implicit ? [] : field.name)),
  );
  list(
    'uniqueKeys',
    schema.uniqueKeys.filter((key) => !isConstraint(key.fields)).map((key) => namesOf(schema, key.fields)),
  );
  list(
    'foreignKeys',
    schema.foreignKeys.map((key) => describeForeignKey(key, table, catalog)),
  );
  list(
    'indexes',
    schema.indexes.map((index) => describeIndex(index, schema)),
  );
  list(
    'search_fields',
    (schema.search?.fields ?? []).map(({ field, weight }, position) => {
      const { name } = fieldById(schema, field);
      return weight === weightAt(position) ? name : { field: name, weight };
    }),
  );
  const subject = schema.subject === undefined ? undefined : fieldById(schema, schema.subject);
  if (subject && subject.options['x-subject'] !== true) descriptor['x-subject'] = subject.name;
  return { ...descriptor, ...schema.options };
}

/** SHA-256 of the descriptor, whatever the order of its keys. */
export function schemaHash(table: Table, catalog: Catalog): string {
  return createHash('sha256')
    .update(canonicalJson(describeSchema(table, catalog)))
    .digest('hex');
}

export function namesOf(schema: TableSchema, ids: readonly FieldId[]): string[] {
  return ids.map((id) => fieldById(schema, id).name);
}

function describeForeignKey(key: ForeignKey, table: Table, catalog: Catalog): JsonObject {
  const { reference, ...options } = key.options ?? {};
  return {
    fields: namesOf(table.schema, key.fields),
    reference: { ...describeTarget(key, table, catalog), ...(isJsonObject(reference) && reference) },
    ...options,
  };
}

function describeTarget({ table: id, references }: ForeignKey, table: Table, catalog: Catalog): JsonObject {
  if (typeof id === 'string') return { resource: id, fields: references };
  const target = id === table.id ? table : catalog.require(TABLES, id);
  const prefix = target.app === table.app ? '' : `${catalog.require(APPS, target.app).slug}:`;
  // A deleted table may still refer to a field that its target has since dropped.
  const fields = references.map((field) => target.schema.fields.find(({ id }) => id === field)?.name ?? field);
  return { resource: prefix + target.name, fields };
}

function describeIndex({ name, fields, written = {}, options }: Index, schema: TableSchema): JsonObject {
  const nameOf = (id: FieldId): string => fieldById(schema, id).name;
  return {
    name,
    ...(written.expression ? { expression: fillTemplate(written.expression, nameOf) } : { fields: fields.map(nameOf) }),
    ...options,
    ...(written.where && { where: fillTemplate(written.where, nameOf) }),
  };
}
