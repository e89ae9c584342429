// The one way in to the code that imports the MongoDB driver.
import { Counter } from 'prom-client';
import { messageOf } from '../contracts/errors.js';
import { limitSetting } from '../contracts/limits.js';
import type { Metrics } from '../platform/metrics.js';
import { MongoProjection } from '../projection-workers/mongodb/projection.js';
import type { MongoReads } from '../query-service/query.js';
import { MongoCheckpoints } from '../storage/mongodb/checkpoints.js';
import { Connection } from '../storage/mongodb/connection.js';
import { MongoRowStore } from '../storage/mongodb/mongo-row-store.js';
import type { StoreOptions, Stores } from './stores.js';

/** A document has at most 16 MB and 100 levels, and a row of tiny numbers takes seven times its JSON. */
const HIGHEST_LIMITS = { rowBytes: 2 * 1024 * 1024, jsonDepth: 90 };

export interface Mongo {
  checkpoints: MongoCheckpoints;
  projection: MongoProjection;
  reads: MongoReads;
  close(): Promise<void>;
}

export function openMongo(url: string, { settings, logger }: StoreOptions, stores: Stores, metrics: Metrics): Mongo {
  const { limits } = settings;
  for (const limit of ['rowBytes', 'jsonDepth'] as const) {
    if (limits[limit] <= HIGHEST_LIMITS[limit]) continue;
    throw new Error(`With VARVE_MONGODB_URL set, ${limitSetting(limit)} may be at most ${HIGHEST_LIMITS[limit]}`);
  }
  const connection = connectionTo(url);
  const checkpoints = new MongoCheckpoints(connection);
  const queries = new Counter({
    name: 'varve_mongodb_queries_total',
    help: 'Queries on MongoDB tables, by the store that answered',
    labelNames: ['answered_by'],
    registers: [metrics.registry],
  });
  const count = (answeredBy: string): void => {
    queries.inc({ answered_by: answeredBy });
  };
  const shared = { connection, checkpoints, logger };
  return {
    checkpoints,
    projection: new MongoProjection({ ...shared, database: stores.projections, journal: stores.journal }),
    reads: {
      checkpoints,
      storeAt: (standpoint, history) => new MongoRowStore({ ...shared, limits, count }, standpoint, history),
    },
    close: () => connection.close(),
  };
}

function connectionTo(url: string): Connection {
  try {
    return new Connection(url);
  } catch (error) {
    throw new Error(`VARVE_MONGODB_URL: ${messageOf(error).replace(url, 'the URL')}`, { cause: error });
  }
}
