// References are checked when written, and again here: one to a row that is deleted or hidden is not shown.
import { APPS } from '../../contracts/catalog/entries.js';
import {
  datastoresOf,
  idOf,
  idsIn,
  refsOf,
  shownRef,
  storedRef,
  type Datastore,
} from '../../contracts/datastores/datastore.js';
import { badRequest } from '../../contracts/errors.js';
import type { Filter } from '../../contracts/filters/filter.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { describeLimit } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import { lackingAction, openTable, type TableView } from '../planning/table-view.js';

export interface OpenDatastore extends Datastore {
  view: TableView;
}

/** The datastores of the view's app that the caller may read, at the view's moment. */
export async function readableDatastores({ reader, table, moment: { asOf } }: TableView): Promise<OpenDatastore[]> {
  const readable: OpenDatastore[] = [];
  for (const datastore of datastoresOf(reader.catalog, reader.catalog.require(APPS, table.app))) {
    const access = await reader.authorizer.tableAccess(reader, datastore.table);
    if (access.readableWhen.has(datastore.refsField) || lackingAction(access, { asOf })) continue;
    readable.push({ ...datastore, view: await openTable(reader, datastore.table, { asOf }) });
  }
  return readable;
}

export function withIds({ idField }: Datastore, ids: readonly string[]): Filter {
  return { kind: 'in', operand: { field: idField }, values: [...new Set(ids)] };
}

export function referringTo({ refsField }: Datastore, refs: string[]): Filter {
  return { kind: 'array', operand: { field: refsField }, test: 'overlaps', values: refs };
}

export async function valuesWhere({ view }: OpenDatastore, filter: Filter): Promise<Values[]> {
  const { limits } = view.reader.settings;
  const rows = await view.select(filter, limits.populatedRows + 1);
  if (rows.length > limits.populatedRows) {
    throw badRequest(`The rows have more references than ${describeLimit(limits, 'populatedRows')}`);
  }
  return rows.map(({ values }) => values);
}

/** `_datastore`, `_refs` and `_refBy` for each row, in at most two queries for each datastore of the app. */
export async function referencesOf(view: TableView, own: Datastore, rows: readonly Values[]): Promise<JsonObject[]> {
  const outgoing = rows.map((values) => (view.hidden.has(own.refsField) ? [] : refsOf(own, values)));
  const incoming = new Map(rows.map((values): [string, JsonObject[]] => [storedRef(own, idOf(own, values)), []]));
  const shown = new Map<string, JsonObject>();
  for (const other of rows.length > 0 ? await readableDatastores(view) : []) {
    const ids = idsIn(other, outgoing.flat());
    for (const target of ids.length > 0 ? await valuesWhere(other, withIds(other, ids)) : []) {
      shown.set(storedRef(other, idOf(other, target)), shownRef(other, idOf(other, target)));
    }
    for (const referrer of await valuesWhere(other, referringTo(other, [...incoming.keys()]))) {
      for (const ref of new Set(refsOf(other, referrer)))
        incoming.get(ref)?.push(shownRef(other, idOf(other, referrer)));
    }
  }
  return rows.map((values, index) => ({
    _datastore: own.table.name,
    _refs: (outgoing[index] ?? []).flatMap((ref) => shown.get(ref) ?? []),
    _refBy: incoming.get(storedRef(own, idOf(own, values))) ?? [],
  }));
}
