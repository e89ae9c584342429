import { Readable } from 'node:stream';
import { z } from 'zod';
import { appNamed, tableAt } from '../../contracts/catalog/entries.js';
import { badRequest, forbidden } from '../../contracts/errors.js';
import { APP_PATH } from '../../platform/http/route.js';
import { openTable } from '../planning/table-view.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';
import { follow, viewsOf } from './follow.js';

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
