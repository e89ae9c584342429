import { Readable } from 'node:stream';
import { z } from 'zod';
import { appNamed, APPS, tableAt, TABLES, tablesOf, type Table } from '../../contracts/catalog/entries.js';
import { badRequest, forbidden, Refusal } from '../../contracts/errors.js';
import type { Commit } from '../../contracts/events/commit.js';
import { isNever } from '../../contracts/filters/filter.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { READ_BATCH } from '../../event-log/journal.js';
import { APP_PATH } from '../../platform/http/route.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { openTable, type TableView } from '../planning/table-view.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';
import { visibleChanges } from './changes.js';

const COMMITS_AT_ONCE = 200;
const HEARTBEAT_MS = 15_000;
// The client then reconnects, which is when an expired token is noticed.
const LONGEST_STREAM_MS = 15 * 60 * 1000;

interface Subscription {
  app: number;
  /** Without them, every table of the app that the caller may read, new ones included. */
  tables: readonly number[] | undefined;
  after: number;
}

export const FEED_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: `${APP_PATH}/changes`,
    summary: "Follow the changes to an app's rows, as server-sent events",
    docs: { headers: ['Last-Event-ID'], answers: { 200: 'text/event-stream' } },
    access: 'user',
    query: z.strictObject({ tables: z.string().optional(), after: z.coerce.number().int().min(0).optional() }),
    answer: async ({ params, query, request }, reader) => {
      const { catalog } = reader;
      const app = appNamed(catalog, params.app);
      const named = query.tables
        ? query.tables.split(',').map((table) => tableAt(catalog, { app: app.slug, table }))
        : undefined;
      for (const table of named ?? []) await openTable(reader, table);
      const after = await startOf(reader, request.headers['last-event-id'] ?? query.after);
      const subscription = { app: app.id, tables: named?.map(({ id }) => id), after };
      if (reader.principal.standing === 'user' && (await viewsOf(reader, subscription)).size === 0) {
        throw forbidden(`No policy lets you read a table of '${app.slug}'`);
      }
      return {
        // The next message is made only when the last has been taken, so a slow reader costs no memory.
        body: Readable.from(follow(reader, subscription), { objectMode: false }),
        headers: { 'content-type': 'text/event-stream', 'cache-control': 'no-store', 'x-accel-buffering': 'no' },
      };
    },
  }),
];

async function startOf(
  { position, journal, tenant }: Reader,
  given: string | string[] | number | undefined,
): Promise<number> {
  if (given === undefined) return position;
  if (!/^\d{1,15}$/.test(String(given))) throw badRequest('Last-Event-ID must be a position');
  const head = Number(given) > position ? await journal.log.head(tenant) : position;
  if (Number(given) > head) throw badRequest(`Position ${String(given)} is in the future: the latest is ${head}`);
  return Number(given);
}

async function* follow(first: Reader, subscription: Subscription): AsyncGenerator<string> {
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
    text: `SELECT position FROM ${layout.audit} WHERE position > $1 AND position <= $2 AND terms && string_to_array($3, ',')
           ORDER BY position LIMIT ${COMMITS_AT_ONCE}`,
    values: [cursor, position, [...views.keys()].map((table) => auditTerm('table', table)).join(',')],
  });
  let bytes = 0;
  for await (const { commit, stored } of journal.entriesAt(
    tenant,
    rows.map(([found]) => Number(found)),
  )) {
    commits.push(commit);
    bytes += stored.body.length;
    if (bytes >= READ_BATCH.bytes || commits.length === COMMITS_AT_ONCE)
      return { views, commits, reached: commit.position };
  }
  return { views, commits, reached: position };
}

async function viewsOf(reader: Reader, { app, tables }: Subscription): Promise<Map<number, TableView>> {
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
