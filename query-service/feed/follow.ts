// The stream of one subscription, as server-sent events. The caller is judged afresh for each batch.
import { APPS, TABLES, tablesOf, type Table } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import type { Commit } from '../../contracts/events/commit.js';
import { isNever } from '../../contracts/filters/filter.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { READ_BATCH } from '../../event-log/journal.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { arrayText } from '../../storage/postgres/parameters.js';
import { openTable, type TableView } from '../planning/table-view.js';
import type { Reader } from '../query.js';
import { visibleChanges } from './changes.js';

const COMMITS_AT_ONCE = 200;
const HEARTBEAT_MS = 15_000;
// The client then reconnects, which is when an expired token is noticed.
const LONGEST_STREAM_MS = 15 * 60 * 1000;

export interface Subscription {
  app: number;
  /** Without them, every table of the app that the caller may read, new ones included. */
  tables: readonly number[] | undefined;
  after: number;
}

export async function* follow(first: Reader, subscription: Subscription): AsyncGenerator<string> {
  const ends = Date.now() + LONGEST_STREAM_MS;
  let [cursor, lastSent] = [subscription.after, Date.now()];
  // An id with no data moves the client's Last-Event-ID, and is no event.
  yield `retry: 1000\nid: ${cursor}\n\n`;
  try {
    let reader: Reader | undefined = first;
    while (reader && !reader.stopping.aborted && Date.now() < ends) {
      const batch = await nextBatch(reader, subscription, cursor);
      for (const message of await visibleChanges(reader, batch.views, batch.commits)) {
        yield `id: ${message.position}\ndata: ${stringifyJson(message)}\n\n`;
        lastSent = Date.now();
      }
      cursor = batch.reached;
      if (Date.now() - lastSent > HEARTBEAT_MS) {
        yield `id: ${cursor}\n\n`;
        lastSent = Date.now();
      }
      reader = await reader.later(cursor + 1);
    }
  } catch (error) {
    // The client's next request gets the refusal with its status.
    if (!(error instanceof Refusal)) throw error;
  }
}

async function nextBatch(
  reader: Reader,
  subscription: Subscription,
  cursor: number,
): Promise<{ views: Map<number, TableView>; commits: Commit[]; reached: number }> {
  const { database, layout, journal, tenant, position } = reader;
  const commits: Commit[] = [];
  if (position <= cursor) return { views: new Map(), commits, reached: cursor };
  const views = await viewsOf(reader, subscription);
  const rows = await database.run({
    text: `SELECT position FROM ${layout.audit} WHERE position > $1 AND position <= $2 AND terms && $3
           ORDER BY position LIMIT ${COMMITS_AT_ONCE}`,
    values: [cursor, position, arrayText([...views.keys()].map((table) => auditTerm('table', table)))],
  });
  const positions = rows.map(([found]) => Number(found));
  let bytes = 0;
  for await (const { commit, stored } of journal.entriesAt(tenant, positions)) {
    commits.push(commit);
    bytes += stored.body.length;
    if (bytes >= READ_BATCH.bytes || commits.length === COMMITS_AT_ONCE)
      return { views, commits, reached: commit.position };
  }
  return { views, commits, reached: position };
}

export async function viewsOf(reader: Reader, { app, tables }: Subscription): Promise<Map<number, TableView>> {
  const { catalog, authorizer } = reader;
  const wanted: Table[] =
    tables?.map((id) => catalog.require(TABLES, id)) ?? tablesOf(catalog, catalog.require(APPS, app));
  const views = new Map<number, TableView>();
  for (const table of wanted.filter(({ materialized, deleted }) => materialized && !deleted)) {
    if (!isNever((await authorizer.tableAccess(reader, table)).rows.read))
      views.set(table.id, await openTable(reader, table));
  }
  return views;
}
