// The MongoDB projection catching up from the log, beside the driver writing the same documents, ready made.
import { pino } from 'pino';
import { Stores } from '../../cli/stores.js';
import { readSettings } from '../../platform/settings.js';
import { Follower } from '../../projection-workers/mongodb/follower.js';
import { Generation } from '../../projection-workers/postgres/generation.js';
import { MongoCheckpoints } from '../../storage/mongodb/checkpoints.js';
import { Connection } from '../../storage/mongodb/connection.js';
import { indexesOf } from '../../storage/mongodb/indexes.js';
import { mongoTables, wantedHome } from '../../storage/mongodb/layout.js';
import { LIVE } from '../../storage/postgres/read-control.js';
import { createApp } from '../../test/support/api.js';
import { startMongo } from '../../test/support/mongo.js';
import { onCleanUp } from '../../test/support/varve-process.js';
import { fill, milliseconds, type Scenario } from '../bench.js';
import { item, ITEMS } from '../items.js';

const BATCH = 10_000;
const IDLE_POLL_MS = 60_000;

export const scenario: Scenario = async (bench) => {
  const mongo = await startMongo();
  const server = await bench.server({ env: { VARVE_MONGODB_URL: mongo.url, VARVE_PROJECTION_WAIT_MS: '120000' } });
  const app = await createApp(server.admin, { items: ITEMS }, 'mongodb');
  const size = bench.scaled(200_000);
  const perSecond = async (work: () => Promise<unknown>): Promise<number> => (1000 * size) / (await milliseconds(work));
  const written = await perSecond(() => fill(app.rows('items'), 0, size, (index) => item(index, 'owner')));
  bench.report({ work: 'Bulk writes through the API, until they are in MongoDB', unit: 'rows/s', varve: [written] });

  // The worker's own code, on the same log, writing to a database that the server does not know.
  const [settings, logger, masterKey] = [readSettings({}), pino(), Buffer.from(server.masterKey, 'base64')];
  const stores = new Stores({ settings, logger, masterKey, postgresUrl: server.postgresUrl }, IDLE_POLL_MS);
  const connection = new Connection(`${mongo.url}_bench`);
  onCleanUp(() => Promise.all([stores.close(), connection.close()]));
  const leader = await stores.projections.transaction((transaction) => Generation.open(transaction, LIVE, 'default'));
  const [table] = leader ? mongoTables(leader.catalog) : [];
  if (!leader || !table) throw new Error('The table was not projected');
  const home = { ...wantedHome(leader.layout, table), uuid: '' };
  const documents = await mongo.database.collection(home.name).find().toArray();
  const database = await connection.database();
  const collection = database.collection(home.name);
  const checkpoints = new MongoCheckpoints(connection);
  const services = { connection, checkpoints, database: stores.projections, journal: stores.journal };

  const fromEmpty = async (write: () => Promise<void>): Promise<number> => {
    await database.dropDatabase();
    await collection.createIndexes(indexesOf(table.schema));
    await checkpoints.save(await checkpoints.read(leader.layout), { position: 0, homes: { [table.id]: home } });
    const rate = await perSecond(write);
    if ((await collection.countDocuments()) !== size) throw new Error('Not every row was written');
    return rate;
  };
  await bench.compare(
    { work: `Project ${size} rows from the log into MongoDB`, unit: 'rows/s', target: { atLeast: 0.5 } },
    {
      reference: () =>
        fromEmpty(async () => {
          for (let first = 0; first < size; first += BATCH) {
            const writes = documents.slice(first, first + BATCH).map((document) => ({ insertOne: { document } }));
            await collection.bulkWrite(writes, { ordered: false });
          }
        }),
      varve: () =>
        fromEmpty(async () => {
          const follower = new Follower(services, 'default', () => leader);
          while (await follower.step());
        }),
    },
  );
};
