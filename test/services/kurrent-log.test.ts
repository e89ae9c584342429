import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hashOf } from '../../event-log/commit-codec.js';
import { AppendRefused } from '../../event-log/event-log.js';
import { Journal } from '../../event-log/journal.js';
import { KurrentConnection } from '../../event-log/kurrent/connection.js';
import { KurrentLog } from '../../event-log/kurrent/kurrent-log.js';
import { uniqueName } from '../support/api.js';
import { describeEventLog } from '../support/event-log-contract.js';
import { KurrentDouble } from '../support/kurrent-double.js';
import { startKurrent } from '../support/kurrent.js';

const EVERYTHING = { commits: 1000, bytes: 1e9 };
const double = new KurrentDouble();
const logs: KurrentLog[] = [];
let url: string;

function connect(to = url, silenceMs?: number) {
  logs.push(new KurrentLog(new KurrentConnection(to, silenceMs)));
  return logs.at(-1)!;
}

function commit(position: number, characters = 1) {
  const body = `"${position}${'€'.repeat(characters)}"`;
  return { position, hash: hashOf(body), body };
}

beforeAll(async () => {
  ({ url } = await startKurrent());
  await double.start();
});
afterAll(async () => {
  await Promise.all(logs.map((log) => log.close()));
  double.stop();
});

describeEventLog('KurrentDB', connect);

test('any position is found by a process that has seen none, among commits of one record and of several', async () => {
  const tenant = uniqueName('t');
  const sizes = fc.sample(fc.constantFrom(1, 1, 1, 400_000, 800_000), { seed: 3, numRuns: 14 });
  const commits = sizes.map((size, index) => commit(index + 1, size));
  for (const one of commits) await connect().append(tenant, one.position - 1, [one]);
  for (let after = 0; after <= commits.length + 1; after++) {
    const read = await connect().read(tenant, after, { ...EVERYTHING, commits: 2 });
    expect(read.map(({ position, body }) => [position, hashOf(body)])).toEqual(
      commits.slice(after, after + 2).map(({ position, hash }) => [position, hash]),
    );
  }
});

test('of two writers with the very same commit, only one is told that it was written', async () => {
  const tenant = uniqueName('t');
  const results = await Promise.allSettled([connect(), connect()].map((log) => log.append(tenant, 0, [commit(1)])));
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test('an append that is too large for the server is refused, and leaves no tenant behind', async () => {
  const [log, tenant] = [connect(double.url), uniqueName('t')];
  double.maxAppendBytes = 1024 * 1024;
  await expect(log.append(tenant, 0, [commit(1, 500_000)])).rejects.toThrow(AppendRefused);
  double.maxAppendBytes *= 256;
  expect((await log.heads()).has(tenant)).toBe(false);
});

test('an append whose answer is lost is in the log once', async () => {
  const [log, tenant] = [connect(double.url), uniqueName('t')];
  await log.append(tenant, 0, [commit(1)]);
  double.fault = 'answerLost';
  await new Journal(log, undefined as never).append(tenant, 1, [{ stored: commit(2), commit: undefined as never }]);
  expect([double.fault, await log.read(tenant, 0, EVERYTHING)]).toEqual([undefined, [commit(1), commit(2)]]);
});

test('a silent server gives a 503 in time, not a wait without end', async () => {
  const [log, tenant] = [connect(double.url, 300), uniqueName('t')];
  await connect(double.url).append(tenant, 0, [commit(1)]);
  double.fault = 'silent';
  await expect(log.head(tenant)).rejects.toMatchObject({ status: 503 });
  await expect(log.append(uniqueName('t'), 0, [commit(1)])).rejects.toMatchObject({ status: 503 });
  double.fault = undefined;
  await expect.poll(() => log.head(tenant)).toBe(1);
});

test('a subscriber outlasts a restart of the server, and hears of what it missed', async () => {
  const [log, other, tenant] = [connect(double.url), connect(double.url), uniqueName('t')];
  const heads = new Map<string, number>();
  const unsubscribe = log.subscribe((name, head) => heads.set(name, head));
  await other.append(tenant, 0, [commit(1)]);
  await expect.poll(() => heads.get(tenant)).toBe(1);
  double.stop();
  await expect(other.append(tenant, 1, [commit(2, 2_000_000)])).rejects.toMatchObject({ status: 503 });
  await expect(other.read(tenant, 0, EVERYTHING)).rejects.toMatchObject({ status: 503 });
  await double.start();
  await expect.poll(() => other.head(tenant)).toBe(1);
  await other.append(tenant, 1, [commit(2)]);
  await expect.poll(() => heads.get(tenant), { timeout: 10_000 }).toBe(2);
  unsubscribe();
});
