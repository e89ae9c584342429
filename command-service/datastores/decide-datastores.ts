import { appNamed, findTable, type App } from '../../contracts/catalog/entries.js';
import {
  asDatastore,
  DATASTORE_DESCRIPTOR,
  datastoreAt,
  ME,
  refsOf,
  shownRef,
  storedRef,
  USER_DATASTORE,
} from '../../contracts/datastores/datastore.js';
import { conflict, invalid } from '../../contracts/errors.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { datasourceFor } from '../apps/decide-datasources.js';
import { CatalogDraft } from '../catalog-draft.js';
import { accessTo, type Deciding, type Decision, type DecisionContext } from '../command.js';
import { decideRows, type RowsOutcome } from '../records/decide-rows.js';
import { requireSomeRule, type Operation } from '../records/operation.js';
import { createTable, materializeTable } from '../tables/decide-tables.js';
import { readReferences, visibleAmong, type Reference } from './references.js';

export interface DatastoreWrite {
  app: string;
  table: string;
  /** Absent for a new row. */
  id?: string;
  data: JsonObject;
  ifMatch?: string;
}

export interface DatastoreOutcome {
  row: RowsOutcome[number];
  /** The row's references, as far as the caller may see them. */
  refs: JsonObject[];
}

export function createDatastore(draft: CatalogDraft, app: App, name: string): void {
  const { id } = createTable(draft, datasourceFor(draft, app, 'jsonb'), { name }, DATASTORE_DESCRIPTOR);
  materializeTable(draft, id);
}

/** The caller's own row, and the datastore that holds it, come into being when first written or referred to. */
export function* decideDatastoreWrite(
  start: DecisionContext,
  write: DatastoreWrite,
): Deciding<Decision<DatastoreOutcome>> {
  const app = appNamed(start.catalog, write.app);
  const me = start.principal?.id ?? '';
  const isMe = ({ datastore, id }: Reference): boolean => datastore === USER_DATASTORE && id === me;
  const isOwn = write.table === USER_DATASTORE && write.id === ME;
  const references = readReferences(write.data._refs, me, start);

  const draft = new CatalogDraft(start);
  if ((isOwn || references.some(isMe)) && !findTable(start.catalog, app.id, USER_DATASTORE)) {
    createDatastore(draft, app, USER_DATASTORE);
  }
  const context = { ...start, catalog: draft.catalog };
  const own = datastoreAt(context.catalog, write);
  requireSomeRule(
    own.table,
    yield* accessTo(own.table),
    write.id === undefined ? 'create' : isOwn ? 'upsert' : 'update',
  );

  const stored = references.map(({ datastore, id }) => {
    const target = asDatastore(findTable(context.catalog, app.id, datastore));
    return target ? storedRef(target, id) : '';
  });
  const visible = yield* visibleAmong(context, app, stored);
  const missing = references.filter((_, index) => !visible.has(stored[index] ?? ''));
  const problems = missing
    .filter((one) => !isMe(one))
    .map(({ datastore, id }) => ({ field: '_refs', message: `there is no row '${id}' in a datastore '${datastore}'` }));
  if (problems.length > 0) throw conflict('The change would break a constraint', problems);

  const operations: Operation[] = [];
  if (missing.length > 0) {
    const users = datastoreAt(context.catalog, { app: write.app, table: USER_DATASTORE });
    operations.push({ op: 'create', table: users.table, data: { _id: me } });
    visible.set(storedRef(users, me), shownRef(users, me));
  }
  const data = rowData(write, [...new Set(stored)]);
  const { table } = own;
  const mayBeNew = isOwn && write.ifMatch === undefined;
  if (write.id === undefined) operations.push({ op: 'create', table, data });
  else if (mayBeNew) operations.push({ op: 'upsert', table, data: { ...data, _id: me } });
  else operations.push({ op: 'update', table, data, row: { id: isOwn ? me : write.id }, ifMatch: write.ifMatch });

  const { events, outcome } = yield* decideRows(context, operations, false);
  const [index, ...hidden]: RowsOutcome[number] = outcome.at(-1) ?? [0];
  const refs = hidden.includes(own.refsField) ? [] : refsOf(own, events[index]?.values ?? {});
  const shown = write.data._refs === undefined ? yield* visibleAmong(context, app, refs) : visible;
  return {
    events: [...draft.events, ...events],
    outcome: {
      row: [draft.events.length + index, ...hidden],
      refs: refs.map((ref) => shown.get(ref)).filter((ref) => ref !== undefined),
    },
  };
}

/** A row that was read can be sent back as it is, so the keys that reading adds are passed over. */
function rowData({ id, data }: DatastoreWrite, refs: string[]): JsonObject {
  if (id === undefined && Array.isArray(data._refBy) && data._refBy.length > 0) {
    throw invalid([{ field: '_refBy', message: "is read-only: add this row to the other rows' _refs" }]);
  }
  const own = Object.fromEntries(Object.entries(data).filter(([key]) => key !== '_refBy' && key !== '_datastore'));
  return data._refs === undefined ? own : { ...own, _refs: refs };
}
