import { randomBytes } from 'node:crypto';
import { pino } from 'pino';
import { beforeAll, expect, test } from 'vitest';
import { DataFolder } from '../../cli/embedded/data-folder.js';
import { startPostgres } from '../../cli/embedded/postgres.js';
import { Stores } from '../../cli/stores.js';
import { commitAt, keysOf, scan } from '../../command-service/command.js';
import { TenantWriter } from '../../command-service/writer/tenant-writer.js';
import { ALWAYS } from '../../contracts/filters/filter.js';
import { readSettings } from '../../platform/settings.js';
import { onCleanUp, temporaryFolder } from '../support/varve-process.js';

let writer;

beforeAll(async () => {
  const [logger, settings] = [pino({ level: 'silent' }), readSettings({})];
  const folder = await DataFolder.open(temporaryFolder());
  onCleanUp(() => folder.close());
  const postgres = await startPostgres(folder, logger);
  onCleanUp(() => postgres.stop());
  const stores = new Stores({ settings, logger, masterKey: randomBytes(32), postgresUrl: postgres.url }, 1000);
  onCleanUp(() => stores.close());
  await stores.open();
  const { journal, writeModel: database } = stores;
  writer = new TenantWriter({ tenant: 'default', limits: settings.limits, journal, database, logger } as never);
});

function submit(ask, exclusive) {
  function* decide() {
    return { events: [], outcome: yield* ask() };
  }
  return writer.submit({ requestId: 'test', command: { exclusive, decide } }).then(
    ({ decision }) => decision.outcome,
    ({ message }) => message,
  );
}

test('only an exclusive command may read past what the writer holds in memory', async () => {
  const table = { id: 1, schema: { fields: [] } } as never;
  const asks = [() => scan({ table, filter: ALWAYS, limit: 1 }), () => keysOf(['nobody']), () => commitAt(1)];
  expect(await Promise.all(asks.map((ask) => submit(ask, false)))).toEqual(
    ['scan', 'keys', 'commit'].map((kind) => `A command that is not exclusive asked for a ${kind}`),
  );
  expect(await Promise.all(asks.map((ask) => submit(ask, true)))).toEqual([
    [],
    [],
    "The log of 'default' lacks commit 1",
  ]);
});
