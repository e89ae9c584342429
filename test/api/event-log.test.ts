import { createHash } from 'node:crypto';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { GENESIS_HASH } from '../../contracts/events/commit.js';
import type { Event } from '../../contracts/events/event.js';
import { encodeCommit, sealEvents } from '../../event-log/commit-codec.js';
import { PositionConflict, type EventLog } from '../../event-log/event-log.js';
import { Journal } from '../../event-log/journal.js';
import { LOG_MIGRATIONS, PostgresLog } from '../../event-log/postgres-log.js';
import { KEY_MIGRATIONS, KeyStore } from '../../platform/keys/key-store.js';
import { Database } from '../../platform/postgres/database.js';
import { migrate } from '../../platform/postgres/migrate.js';
import { uniqueName } from '../support/api.js';
import { describeEventLog } from '../support/event-log-contract.js';
import { sql } from '../support/sql.js';

let database: Database;
let keys: KeyStore;
const connect = () => new PostgresLog(database, 20);

// A database of its own, so that the shared server's workers never see these streams.
beforeAll(async () => {
  const { postgresUrl } = inject('varve');
  await sql(postgresUrl, 'CREATE DATABASE event_log_tests');
  const url = postgresUrl.replace(/\/\w+(?=\?|$)/, '/event_log_tests');
  database = new Database({ url, name: 'test', size: 4, logger: pino({ level: 'silent' }) });
  await Promise.all(
    [LOG_MIGRATIONS, LOG_MIGRATIONS, KEY_MIGRATIONS].map((migrations) => migrate(database, migrations)),
  );
  keys = new KeyStore(database, Buffer.alloc(32, 1));
});
afterAll(() => database.close());

describeEventLog('PostgreSQL', connect);

function entry(tenant: string, events: Event[], requestId = 'r') {
  const draft = { position: 1, time: '2026-01-02T03:04:05.678Z', actor: 'someone', requestId, events };
  const stored = encodeCommit(tenant, draft, GENESIS_HASH);
  return { stored, commit: { ...draft, hash: stored.hash } };
}

describe('a commit', () => {
  const created = { type: 'RowCreated', v: 1, table: 1, row: 1, version: 1, values: { f1: 1, f2: 'private' } };

  test('is stored as format 1, and hashed over exactly those bytes', () => {
    const { body, hash } = entry('acme', [created]).stored;
    expect(body).toBe(
      '{"format":1,"tenant":"acme","position":1,"time":"2026-01-02T03:04:05.678Z","actor":"someone","request_id":"r",' +
        `"idempotency":null,"previous_hash":"${'0'.repeat(64)}","events":[` +
        '{"type":"RowCreated","v":1,"table":1,"row":1,"version":1,"values":{"f1":1,"f2":"private"}}]}',
    );
    expect(hash).toBe(createHash('sha256').update(body).digest('hex'));
  });

  test('holds personal values only sealed, and reads without them once their key is gone', async () => {
    const [journal, tenant] = [new Journal(connect(), keys), uniqueName('t')];
    const event = { ...created, personal: { subject: 'row:1/1', fields: ['f2'] } };
    const sealed = entry(tenant, await sealEvents(tenant, [event], keys));
    expect(sealed.stored.body).not.toContain('private');
    await journal.append(tenant, 0, [sealed]);
    expect((await journal.commitAt(tenant, 1)).events).toEqual([event]);

    const underOtherKey = new Journal(connect(), new KeyStore(database, Buffer.alloc(32, 2)));
    await expect(underOtherKey.commitAt(tenant, 1)).rejects.toThrow('VARVE_MASTER_KEY');
    await database.run({ text: 'DELETE FROM varve_keys.keys WHERE tenant = $1', values: [tenant] });
    expect((await journal.commitAt(tenant, 1)).events).toEqual([{ ...event, values: { f1: 1 } }]);
  });

  test.each([
    { type: 'RowCreated', v: 2 },
    { type: 'RowTeleported', v: 1 },
  ])('with the future event %j is refused, not skipped', async (event) => {
    const [journal, tenant] = [new Journal(connect(), keys), uniqueName('t')];
    await journal.append(tenant, 0, [entry(tenant, [event])]);
    await expect(journal.read(tenant, 0)).rejects.toThrow('newer Varve');
  });
});

describe('an append whose answer is lost', () => {
  function losingFirstAnswer(meanwhile: (append: () => Promise<void>) => Promise<void>) {
    const log = connect();
    const append = log.append.bind(log);
    log.append = async (...call: Parameters<EventLog['append']>) => {
      log.append = append;
      await meanwhile(() => append(...call));
      throw new Error('The connection was lost');
    };
    return new Journal(log, keys);
  }

  test.each([true, false])('ends up in the log once, whether it had been written (%s) or not', async (written) => {
    const tenant = uniqueName('t');
    const journal = losingFirstAnswer((append) => (written ? append() : Promise.resolve()));
    await journal.append(tenant, 0, [entry(tenant, [])]);
    expect(await journal.read(tenant, 0)).toEqual([entry(tenant, []).commit]);
  });

  test('is a conflict if another writer took the position', async () => {
    const tenant = uniqueName('t');
    const journal = losingFirstAnswer(() => connect().append(tenant, 0, [entry(tenant, [], 'other').stored]));
    await expect(journal.append(tenant, 0, [entry(tenant, [])])).rejects.toThrow(PositionConflict);
  });
});
