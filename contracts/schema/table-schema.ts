// A Table Schema with its names resolved to stable ids. Events store this form, so it only ever gains optional keys.
import type { Filter, Operand } from '../filters/filter.js';
import { isJsonObject, type JsonObject } from '../json/json.js';

export const FIELD_TYPES = [
  'string',
  'integer',
  'number',
  'boolean',
  'date',
  'time',
  'datetime',
  'year',
  'yearmonth',
  'duration',
  'geopoint',
  'geojson',
  'object',
  'array',
  'list',
  'any',
] as const;
export type FieldType = (typeof FIELD_TYPES)[number];

/** `f1`, `f2`… Never used twice within a table. */
export type FieldId = string;

export interface Field {
  id: FieldId;
  name: string;
  type: FieldType;
  /** The rest of the descriptor as it was given: format, constraints, default, `x-personal`… */
  options: JsonObject;
  /** Set on a single key field whose value is made up when a new row has none. */
  generated?: 'sequence' | 'uuid';
  /** Set on the `_id` of a descriptor that has no key. */
  implicit?: true;
}

/** A row with a null in any of the fields is exempt. */
export interface UniqueKey {
  /** `k1`, `k2`… shared with foreign keys, and never used twice. A key whose meaning changes gets a new id. */
  id: string;
  fields: FieldId[];
}

export type DeleteAction = 'NO ACTION' | 'RESTRICT' | 'CASCADE' | 'SET NULL' | 'SET DEFAULT';

/** Tenant-wide things outside the tables that a foreign key may name. */
export type BuiltInTarget = 'auth_user' | 'storage_objects';

export interface ForeignKey {
  id: string;
  /** In the order of the target key's fields. */
  fields: FieldId[];
  table: number | BuiltInTarget;
  /** The fields of the target's primary key or of one of its unique keys. For a built-in target, column names. */
  references: FieldId[];
  onDelete: DeleteAction;
  /** The rest of the descriptor as it was given. */
  options?: JsonObject;
}

/** Text that a user wrote, with each field's name taken out, so that it can be shown again after a rename. */
export type Template = (string | { field: FieldId })[];

/** One column of an index: a field, or a path into it, after any functions, innermost first. */
export interface IndexTerm extends Operand {
  functions?: ('lower' | 'upper' | 'trim')[];
  descending?: true;
}

export interface Index {
  /** `i1`, `i2`… An index whose definition changes gets a new id. */
  id: string;
  name: string;
  method: 'btree' | 'hash' | 'gin' | 'brin';
  fields: FieldId[];
  unique: boolean;
  where?: Filter;
  /** One for each of `fields`. Absent when the index is on the plain fields. */
  terms?: IndexTerm[];
  written?: { where?: Template; expression?: Template };
  /** The rest of the descriptor as it was given. */
  options?: JsonObject;
}

export interface Search {
  language: string;
  fields: { field: FieldId; weight: 'A' | 'B' | 'C' | 'D' }[];
}

export interface TableSchema {
  fields: Field[];
  /** Never empty: a descriptor without a key gets the generated field `_id`. */
  primaryKey: UniqueKey;
  uniqueKeys: UniqueKey[];
  foreignKeys: ForeignKey[];
  indexes: Index[];
  search?: Search;
  /** The foreign key field that leads to the data subject of a row's personal values. Without it, that is the row. */
  subject?: FieldId;
  /** The descriptor's other keys as they were given: `missingValues`, `hierarchy`, `graph`, `title`… */
  options: JsonObject;
  /** The highest number so far in an id of each sort. */
  issued: { fields: number; keys: number; indexes: number };
}

/** How values of a type compare, and so how a store holds them. */
export type ValueClass = 'text' | 'number' | 'boolean' | 'json';

const VALUE_CLASSES: Record<FieldType, ValueClass> = {
  string: 'text',
  integer: 'number',
  number: 'number',
  boolean: 'boolean',
  date: 'text',
  time: 'text',
  datetime: 'text',
  year: 'number',
  yearmonth: 'text',
  duration: 'text',
  geopoint: 'json',
  geojson: 'json',
  object: 'json',
  array: 'json',
  list: 'json',
  any: 'json',
};

export function valueClassOf(type: FieldType): ValueClass {
  return VALUE_CLASSES[type];
}

interface FieldLookup {
  byId: Map<FieldId, Field>;
  byName: Map<string, Field>;
}

const lookups = new WeakMap<Field[], FieldLookup>();

function lookupOf({ fields }: TableSchema): FieldLookup {
  let lookup = lookups.get(fields);
  if (!lookup) {
    lookup = {
      byId: new Map(fields.map((field) => [field.id, field])),
      byName: new Map(fields.map((field) => [field.name, field])),
    };
    lookups.set(fields, lookup);
  }
  return lookup;
}

export function fieldNamed(schema: TableSchema, name: string): Field | undefined {
  return lookupOf(schema).byName.get(name);
}

export function findField(schema: TableSchema, id: FieldId): Field | undefined {
  return lookupOf(schema).byId.get(id);
}

export function fieldById(schema: TableSchema, id: FieldId): Field {
  const field = findField(schema, id);
  if (!field) throw new Error(`The schema has no field ${id}`);
  return field;
}

export function keyFields(schema: TableSchema): Field[] {
  return schema.primaryKey.fields.map((id) => fieldById(schema, id));
}

export function constraintsOf(field: Pick<Field, 'options'>): JsonObject {
  return isJsonObject(field.options.constraints) ? field.options.constraints : {};
}

export function isPersonal(field: Field): boolean {
  return field.options['x-personal'] === true;
}

export function isRestricted(field: Field): boolean {
  return field.options['x-restricted'] === true;
}
