import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { APPS } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import { jsonObjectSchema } from '../../contracts/events/event.js';
import { presentQuery, QUERIES, queryAt, type SavedQuery } from '../../contracts/modules/queries.js';
import { APP_PATH, success } from '../../platform/http/route.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { render } from './render.js';
import { runQuery } from './run.js';

export const ANALYTICS_ROUTES: QueryRoute[] = [
  ...appModuleRoutes<SavedQuery>('analytics/queries', {
    noun: 'Query',
    kind: QUERIES,
    filters: { connection_type: ({ connection }) => connection },
    present: presentQuery,
  }),
  queryRoute({
    method: 'POST',
    path: `${APP_PATH}/analytics/queries/:slug/execute`,
    summary: 'Run a saved query',
    docs: { answers: { 200: 'Success', 501: 'Error' } },
    access: 'user',
    body: z.object({ params: jsonObjectSchema.optional() }).default({}),
    async answer({ params, body }, reader) {
      const { app, slug, connection, text } = queryAt(reader.catalog, params);
      await reader.authorizer.requireAllowed(reader, { app, kind: `query:${slug}` }, 'execute');
      if (connection === 'external') {
        const message = `Running a query on an external connection is not implemented: '${slug}' is only stored`;
        throw new Refusal(501, 'NOT_IMPLEMENTED', message);
      }
      const rows = await runQuery(reader, reader.catalog.require(APPS, app), render(text, body.params ?? {}));
      return {
        body: success('Query executed successfully', rows, { total: rows.length, execution_key: randomUUID() }),
      };
    },
  }),
];
