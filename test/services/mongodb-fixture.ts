import { BSON } from 'mongodb';
import { beforeAll, expect } from 'vitest';
import { adminOf, ok, type Api } from '../support/api.js';
import { startMongo, type Mongo } from '../support/mongo.js';
import { metricOf } from '../support/probes.js';
import { startVarve, type Varve } from '../support/varve-process.js';

/** A Varve and a MongoDB of the test file's own, so that its counters and collections are the file's alone. */
export function withMongo() {
  const on = {} as { mongo: Mongo; varve: Varve; admin: Api };
  beforeAll(async () => {
    on.mongo = await startMongo();
    on.varve = await startVarve({ env: { VARVE_MONGODB_URL: on.mongo.url, VARVE_PROJECTION_WAIT_MS: '30000' } });
    on.admin = await adminOf(on.varve);
  });

  const metric = async (name: string, url = on.varve.url) => (await metricOf({ url }, `${name} `)) ?? 0;
  const names = async () =>
    (await on.mongo.database.listCollections({}, { nameOnly: true }).toArray()).map(({ name }) => name);
  const collectionsOf = async (table: Api) => {
    const { id } = (await ok(table.get())).data;
    return (await names()).filter((name) => name.includes(`.t${id}_`));
  };

  return {
    on,
    metric,
    collectionsOf,
    /** Once any earlier one has been dropped. */
    collectionOf: async (table: Api) => {
      await expect.poll(() => collectionsOf(table)).toHaveLength(1);
      return on.mongo.database.collection((await collectionsOf(table))[0]!);
    },
    /** The reply, and the stores that answered its queries. */
    traced: async <Reply>(request: () => Promise<Reply>) => {
      const stores = ['mongodb', 'history'];
      const counts = () => Promise.all(stores.map((by) => metric(`varve_mongodb_queries_total{answered_by="${by}"}`)));
      const before = await counts();
      const reply = await request();
      const after = await counts();
      return { reply, by: stores.filter((_, index) => after[index]! > before[index]!).join() };
    },
    collectionsHolding: async (text: string) => {
      const holding: string[] = [];
      for (const name of await names()) {
        const documents = await on.mongo.database.collection(name).find().toArray();
        if (BSON.EJSON.stringify(documents).includes(text)) holding.push(name);
      }
      return holding;
    },
    differences: async () => (await ok(on.admin.post('/api/audit/verify/'))).data.differences,
  };
}
