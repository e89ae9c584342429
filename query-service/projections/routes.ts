import { TABLES } from '../../contracts/catalog/entries.js';
import { messageOf } from '../../contracts/errors.js';
import { success } from '../../platform/http/route.js';
import { hasUsedMongo } from '../../storage/mongodb/layout.js';
import { LIVE, openRebuilds, REBUILDING } from '../../storage/postgres/read-control.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';

// They share a transaction, and so a checkpoint.
const POSTGRES_READ_MODELS = ['catalog', 'flat_table', 'jsonb', 'history', 'audit'];

/** Undefined for a tenant that has never used MongoDB. Its checkpoint is in MongoDB, so an outage hides it. */
async function mongoStatus({
  mongo,
  catalog,
  layout,
}: Reader): Promise<{ position: number | null; error: string | null } | undefined> {
  if (!mongo || !hasUsedMongo(catalog)) return undefined;
  return mongo.checkpoints
    .read(layout)
    .catch((error: unknown) => ({ position: null, error: `MongoDB is not available: ${messageOf(error)}` }));
}

export const PROJECTION_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/projections',
    summary: 'The position, lag and last error of each read model, and the progress of rebuilds',
    access: 'admin',
    whileBehind: true,
    answer: async (_call, reader) => {
      const { database, journal, catalog, tenant } = reader;
      const live = await LIVE.read(database, tenant);
      const building = await REBUILDING.read(database, tenant);
      const requests = await openRebuilds(database, tenant);
      const inMongo = await mongoStatus(reader);
      const head = await journal.log.head(tenant);
      const progress = (position = 0): object => ({ position, lag: head - position });
      const projections: object[] = POSTGRES_READ_MODELS.map((name) => ({
        name,
        ...progress(live?.position),
        error: live?.error ?? null,
      }));
      if (inMongo) {
        const { position, error } = inMongo;
        projections.push({ name: 'mongodb', position, lag: position === null ? null : head - position, error });
      }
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
