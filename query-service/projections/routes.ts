import { TABLES } from '../../contracts/catalog/entries.js';
import { success } from '../../platform/http/route.js';
import { LIVE, openRebuilds, REBUILDING } from '../../storage/postgres/read-control.js';
import { queryRoute, type QueryRoute } from '../query.js';

// They share a transaction, and so a checkpoint.
const POSTGRES_READ_MODELS = ['catalog', 'flat_table', 'jsonb', 'history', 'audit'];

export const PROJECTION_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/projections',
    summary: 'The position, lag and last error of each read model, and the progress of rebuilds',
    access: 'admin',
    answer: async (_call, { database, journal, catalog, tenant }) => {
      const live = await LIVE.read(database, tenant);
      const building = await REBUILDING.read(database, tenant);
      const requests = await openRebuilds(database, tenant);
      const head = await journal.log.head(tenant);
      const progress = (position = 0): object => ({ position, lag: head - position });
      const projections = POSTGRES_READ_MODELS.map((name) => ({
        name,
        ...progress(live?.position),
        error: live?.error ?? null,
      }));
      const rebuilds = requests.map(({ id, tables, verify, error }) => ({
        id,
        purpose: verify ? 'verify' : 'rebuild',
        tables: tables?.map((table) => catalog.get(TABLES, table)?.name ?? null) ?? null,
        ...progress(building?.state.rebuild?.id === id ? building.position : 0),
        error,
      }));
      return { body: success('Projections retrieved successfully', projections, { head, rebuilds }) };
    },
  }),
];
