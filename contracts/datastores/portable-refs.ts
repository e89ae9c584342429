// A stored reference has its datastore's id, which means nothing in another app. In a file it is `{name}:{_id}`.
import type { Catalog } from '../catalog/catalog.js';
import { findTable, TABLES, type Table } from '../catalog/entries.js';
import { refsOf, asDatastore, storedRef } from './datastore.js';
import type { Values } from '../records/row.js';

export function withNamedRefs(catalog: Catalog, table: Table, values: Values): Values {
  return withRefs(table, values, /^(\d+)\/(.*)$/s, (id, row) => {
    const target = catalog.get(TABLES, Number(id));
    return target?.app === table.app && !target.deleted ? `${target.name}:${row}` : undefined;
  });
}

export function withStoredRefs(catalog: Catalog, table: Table, values: Values): Values {
  return withRefs(table, values, /^([^:/]+):(.*)$/s, (name, row) => {
    const target = asDatastore(findTable(catalog, table.app, name));
    return target && storedRef(target, row);
  });
}

function withRefs(
  table: Table,
  values: Values,
  form: RegExp,
  rewrite: (target: string, row: string) => string | undefined,
): Values {
  const datastore = asDatastore(table);
  const refs = datastore ? refsOf(datastore, values) : [];
  if (!datastore || refs.length === 0) return values;
  const rewritten = refs.map((ref) => {
    const [, target, row = ''] = form.exec(ref) ?? [];
    return (target && rewrite(target, row)) ?? ref;
  });
  return { ...values, [datastore.refsField]: rewritten };
}
