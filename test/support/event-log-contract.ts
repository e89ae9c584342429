import { describe, expect, test } from 'vitest';
import { hashOf } from '../../event-log/commit-codec.js';
import { PositionConflict, type EventLog } from '../../event-log/event-log.js';
import { uniqueName } from './api.js';

const EVERYTHING = { commits: 1000, bytes: 1e9 };

function commit(position: number, text = '') {
  const body = JSON.stringify({ position, text });
  return { position, hash: hashOf(body), body };
}

/** What every log engine must do. Each call of `connect` gives another process's view of the same log. */
export function describeEventLog(engine: string, connect: () => EventLog) {
  describe(`the event log on ${engine}`, () => {
    test('gives back the exact commits, in order, and keeps tenants apart', async () => {
      const [log, tenant, other] = [connect(), uniqueName('t'), uniqueName('t')];
      const commits = [commit(1, 'é "\\ \n \0 \ud800 , 🙂'), commit(2), commit(3, 'x'.repeat(20_000_000))];
      expect([await log.head(tenant), await log.read(tenant, 0, EVERYTHING)]).toEqual([0, []]);
      await log.append(tenant, 0, commits.slice(0, 2));
      await log.append(other, 0, [commit(1, 'other')]);
      await log.append(tenant, 2, commits.slice(2));
      const read = await connect().read(tenant, 0, EVERYTHING);
      expect(read.map(({ position, hash, body }) => [position, hash, hashOf(body)])).toEqual(
        commits.map(({ position, hash }) => [position, hash, hash]),
      );
      const heads = await log.heads();
      expect([await log.head(tenant), heads.get(tenant), heads.get(other)]).toEqual([3, 3, 1]);
    });

    test('bounds a read by commits and by bytes, but always makes progress', async () => {
      const [log, tenant] = [connect(), uniqueName('t')];
      await log.append(
        tenant,
        0,
        [1, 2, 3, 4].map((position) => commit(position, 'x'.repeat(1000))),
      );
      const positions = async (after: number, limit: object) =>
        (await log.read(tenant, after, { ...EVERYTHING, ...limit })).map(({ position }) => position);
      expect(await positions(1, { commits: 2 })).toEqual([2, 3]);
      expect(await positions(0, { bytes: 1500 })).toEqual([1, 2]);
      expect(await positions(2, { bytes: 1 })).toEqual([3]);
      expect(await positions(4, {})).toEqual([]);
    });

    test('refuses an append at any other position, and leaves no gap', async () => {
      const [log, tenant] = [connect(), uniqueName('t')];
      await expect(log.append(tenant, 1, [commit(2)])).rejects.toThrow(PositionConflict);
      await log.append(tenant, 0, [commit(1), commit(2)]);
      for (const expected of [0, 1, 3]) {
        await expect(log.append(tenant, expected, [commit(expected + 1, 'late')])).rejects.toThrow(PositionConflict);
      }
      await log.append(tenant, 2, [commit(3)]);
      expect(await log.read(tenant, 0, EVERYTHING)).toEqual([commit(1), commit(2), commit(3)]);
    });

    test('lets exactly one of several racing appends through, whole', async () => {
      const [logs, tenant] = [[connect(), connect(), connect()], uniqueName('t')];
      for (const head of [0, 2, 4]) {
        const attempts = logs.map((_, writer) => [commit(head + 1, `w${writer}`), commit(head + 2, `w${writer}`)]);
        const results = await Promise.allSettled(
          logs.map((log, writer) => log.append(tenant, head, attempts[writer]!)),
        );
        const winners = attempts.filter((_, writer) => results[writer]!.status === 'fulfilled');
        expect(winners).toEqual([await logs[0]!.read(tenant, head, EVERYTHING)]);
      }
    });

    test("tells a subscriber of earlier commits, and of another process's", async () => {
      const [log, other, tenant] = [connect(), connect(), uniqueName('t')];
      await other.append(tenant, 0, [commit(1)]);
      const heads = new Map<string, number>();
      const unsubscribe = log.subscribe((name, head) => heads.set(name, head));
      await expect.poll(() => heads.get(tenant)).toBe(1);
      await other.append(tenant, 1, [commit(2), commit(3)]);
      await expect.poll(() => heads.get(tenant)).toBe(3);
      unsubscribe();
    });
  });
}
