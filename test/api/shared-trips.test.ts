import { pino } from 'pino';
import { afterAll, expect, inject, test } from 'vitest';
import { Database } from '../../platform/postgres/database.js';

const database = new Database({
  url: inject('varve').postgresUrl,
  name: 'test',
  size: 10,
  logger: pino({ enabled: false }),
});
afterAll(() => database.close());

// Statements of one trip are in one transaction of one backend.
const TRIP = `pg_backend_pid() || ' ' || now()`;
const tripsOf = (answers) => new Set(answers.map(([[trip]]) => trip)).size;
const together = (text, values, more = {}) =>
  values.map((value) => database.run({ text, values: [value], prepare: true, shares: 'if quick', ...more }));

async function seenToBeQuick(text, value) {
  await expect.poll(async () => tripsOf(await Promise.all(together(text, [value, value, value])))).toBe(1);
}

test('probes share a trip, and the error of one is its own', async () => {
  const probe = (values) => together(`SELECT ${TRIP}, 6 / $1::int`, values, { shares: 'as a probe' });
  expect(tripsOf(await Promise.all(probe([1, 2, 3])))).toBe(1);
  const settled = await Promise.allSettled(probe([1, 0, 3]));
  expect(settled.map((one) => (one.status === 'fulfilled' ? one.value[0][1] : one.reason.message))).toEqual([
    '6',
    'division by zero',
    '2',
  ]);
});

test('a probe that waits for a lock does not hold up those of other tables', async () => {
  const probe = (text) => database.run({ text, prepare: true, shares: 'as a probe' });
  let waiting;
  await database.transaction(async (holder) => {
    await holder.run({ text: 'SELECT pg_advisory_xact_lock(1, 1)' });
    waiting = probe(`SELECT 'waited' FROM pg_advisory_xact_lock_shared(1, 1)`);
    let answer;
    void probe(`SELECT 'free'`).then((rows) => (answer = rows));
    await expect.poll(() => answer).toEqual([['free']]);
  });
  expect(await waiting).toEqual([['waited']]);
});

test('other reads share only with their own text, once that has been seen to be quick', async () => {
  const [one, other] = ['one', 'other'].map((name) => `SELECT ${TRIP}, $1::int AS ${name}`);
  expect(tripsOf(await Promise.all(together(one, [1, 2, 3])))).toBe(3);
  await seenToBeQuick(one, 1);
  const answers = await Promise.all([...together(one, [1, 2]), ...together(other, [3])]);
  expect(answers.map(([[, value]]) => value)).toEqual(['1', '2', '3']);
  expect(tripsOf(answers.slice(1))).toBe(2);
});

test('slow reads never share', async () => {
  for (let round = 0; round < 3; round++) {
    expect(tripsOf(await Promise.all(together(`SELECT ${TRIP}, pg_sleep($1) AS slow`, [0.01, 0.01, 0.01])))).toBe(3);
  }
});

test('a read that turns out slow is answered after the others, and no rows are counted twice', async () => {
  const text = `SELECT ${TRIP}, repeat('x', 1000), pg_sleep($1)`;
  await seenToBeQuick(text, 0);
  const allowance = { left: 1500 };
  const order: string[] = [];
  await Promise.all(
    [...together(text, [0], { allowance }), ...together(text, [1, 0])].map((answer, index) =>
      answer.then((rows) => order.push(`${index}: ${rows.length} row`)),
    ),
  );
  expect([order.toSorted(), order.at(-1)]).toEqual([['0: 1 row', '1: 1 row', '2: 1 row'], '1: 1 row']);
  expect(allowance.left).toBeGreaterThan(0);
});
