import type { Difference } from '../../contracts/verification/comparison.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { Layout } from '../../storage/postgres/layout.js';
import type { Leader } from './collections.js';
import { findMongoDifferences } from './differences.js';
import { MongoWorker, type MongoServices } from './worker.js';

/** What the rest of the workers use of MongoDB. They import only its type, so the driver loads only if it is needed. */
export class MongoProjection {
  constructor(private readonly services: MongoServices) {}

  workerFor(tenant: string, stopping: AbortSignal): MongoWorker {
    return new MongoWorker(this.services, tenant, stopping);
  }

  differences(replay: Sql, live: Layout, replayed: Leader): Promise<Difference[]> {
    return findMongoDifferences(this.services, replay, live, replayed);
  }
}
