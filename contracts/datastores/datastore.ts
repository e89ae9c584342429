// A datastore is a table with two declared fields. Everything else in its rows is undeclared.
import type { Catalog } from '../catalog/catalog.js';
import { appNamed, findTable, tablesOf, type App, type Table } from '../catalog/entries.js';
import { notFound } from '../errors.js';
import type { JsonObject } from '../json/json.js';
import type { Values } from '../records/row.js';
import { fieldNamed, type FieldId } from '../schema/table-schema.js';

/** The datastore in which each user's own row has that user's id. */
export const USER_DATASTORE = 'user';
export const ME = '@me';

export const DATASTORE_DESCRIPTOR: JsonObject = {
  fields: [
    { name: '_id', type: 'string', format: 'uuid' },
    { name: '_refs', type: 'array', arrayItem: { type: 'string' } },
  ],
  primaryKey: ['_id'],
  indexes: [{ name: 'refs', fields: ['_refs'], type: 'gin' }],
  'x-datastore': true,
};

export interface Datastore {
  table: Table;
  idField: FieldId;
  refsField: FieldId;
}

export function asDatastore(table: Table | undefined): Datastore | undefined {
  if (table?.schema.options['x-datastore'] !== true || table.deleted || !table.materialized) return undefined;
  const [id, refs] = [fieldNamed(table.schema, '_id'), fieldNamed(table.schema, '_refs')];
  const isKey = id?.type === 'string' && table.schema.primaryKey.fields.join() === id.id;
  return isKey && refs?.type === 'array' ? { table, idField: id.id, refsField: refs.id } : undefined;
}

export function datastoresOf(catalog: Catalog, app: App): Datastore[] {
  return tablesOf(catalog, app).flatMap((table) => asDatastore(table) ?? []);
}

export function datastoreAt(catalog: Catalog, address: { app: string; table: string }): Datastore {
  const datastore = asDatastore(findTable(catalog, appNamed(catalog, address.app).id, address.table));
  if (!datastore) throw notFound(`Datastore '${address.table}'`);
  return datastore;
}

export function idOf({ idField }: Datastore, values: Values): string {
  return values[idField] as string;
}

/** A reference is stored with its datastore's id, so that it outlasts a rename. */
export function storedRef({ table }: Datastore, id: string): string {
  return `${table.id}/${id}`;
}

export function refsOf({ refsField }: Datastore, values: Values): string[] {
  const refs = values[refsField];
  return Array.isArray(refs) ? refs.filter((ref) => typeof ref === 'string') : [];
}

/** The ids of those stored references that lead into a datastore. */
export function idsIn(target: Datastore, refs: readonly string[]): string[] {
  const prefix = storedRef(target, '');
  return refs.filter((ref) => ref.startsWith(prefix)).map((ref) => ref.slice(prefix.length));
}

export function shownRef({ table }: Datastore, id: string): JsonObject {
  return { _datastore: table.name, _id: id };
}
