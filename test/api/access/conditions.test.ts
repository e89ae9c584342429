import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { parseJson } from '../../../contracts/json/json.js';
import { allow, createRole, createUser, deny, savePolicy, tablePolicy } from '../../support/access.js';
import { adminOf, createApp, ok, PROVIDERS } from '../../support/api.js';
import { seeded } from '../../support/garble.js';
import { row, trial } from './random-policies.js';

const FIELDS = { id: 'integer', n: 'integer', s: 'string', b: 'boolean', at: 'datetime', tags: 'array', doc: 'object' };
const SCHEMA = {
  fields: Object.entries(FIELDS).map(([name, type]) => ({ name, type })),
  primaryKey: 'id',
  missingValues: [],
};
const ROWS = [
  { id: 1, n: 4, s: 'x', b: true, at: '2020-01-01T00:00:00Z', tags: ['a'], doc: { level: 1 } },
  { id: 2, n: 5, s: '', b: false, at: '2020-01-01T00:00:00.000001Z', tags: [], doc: { level: 'high' } },
  { id: 3, n: 6, s: "x' OR 1=1 --%", at: '2999-01-01T00:00:00Z', tags: ['b', 'c'], doc: { level: 9 } },
  { id: 4 },
];
const ATTRIBUTES = {
  groups: ['a', 'z'],
  name: 'x',
  none: null,
  odd: "x' OR 1=1 --%",
  big: parseJson('9007199254740993'),
};

/** A condition, the rows on which it is true, and those on which it is false. On the rest it cannot be evaluated. */
const CASES: [string, number[], number[]][] = [
  ['5 < R.attr.n', [3], [1, 2]],
  ['R.attr.s != "x"', [2, 3, 4], [1]],
  ['!(R.attr.n > 5)', [1, 2], [3]],
  ['R.attr.n == null', [4], [1, 2, 3]],
  ['R.attr.b', [1], [2]],
  ['R.attr.n > 5 || R.attr.s == null', [3, 4], [1, 2]],
  ['R.attr.s == P.attr.odd', [3], [1, 2, 4]],
  ['R.attr.s.endsWith("%")', [3], [1, 2]],
  ['R.attr.s != P.attr.missing', [], []],
  ['R.attr.n == 4 && P.attr.missing == 1', [], [2, 3, 4]],
  ['!(R.attr.s in P.attr.name)', [], []],
  ['R.attr.s in [P.attr.name, null]', [1, 4], [2, 3]],
  ['"b" in R.attr.tags', [3], [1, 2]],
  ['P.attr.none in R.attr.tags', [], []],
  ['hasIntersection(R.attr.tags, [P.attr.none, "a"])', [], []],
  ['hasIntersection(P.attr.groups, R.attr.tags)', [1], [2, 3]],
  ['R.attr.tags.isSubset(P.attr.groups)', [1, 2], [3]],
  ['R.attr.doc.level >= 5', [3], [1]],
  ['R.attr.n >= R.attr.id', [1, 2, 3], []],
  ['R.attr.n > "5"', [], []],
  ['timestamp(R.attr.at) > now()', [3], [1, 2]],
  ['now() < timestamp(R.attr.at)', [3], [1, 2]],
  ['now() > timestamp("2000-01-01T00:00:00Z")', [1, 2, 3, 4], []],
  ['now().getFullYear() < 2000', [], [1, 2, 3, 4]],
  ['timestamp("2000-01-01T00:00:00Z").timeSince() > duration("24h") && R.attr.n == 4', [1], [2, 3, 4]],
  ['timestamp(R.attr.at) > now() - duration("24h")', [3], [1, 2]],
  ['now() - duration("24h") > timestamp(R.attr.at)', [1, 2], [3]],
  ['R.attr.at >= "2020-01-01T01:00:00.0000005+01:00"', [2, 3], [1]],
  ['timestamp(R.attr.at).timeSince() > duration("24h")', [1, 2], [3]],
  ['R.attr.at > "2020-13-45T00:00:00Z"', [], []],
  ['R.attr.at != 1.5 + 1.0', [], []],
  [`R.attr.n == 4${' + 0'.repeat(95)}`, [1], [2, 3, 4]],
  [`R.attr.at > ${'dyn('.repeat(60)}now()${')'.repeat(60)}`, [3], [1, 2]],
  ['R.attr.b ? R.attr.n == 4 : R.attr.n == 4', [1], [2, 3, 4]],
  ['R.attr.n < P.attr.big', [], []],
  ['has(P.attr.big) && !has(P.attr.missing)', [1, 2, 3, 4], []],
];

let admin, app, user;

beforeAll(async () => {
  admin = await adminOf(inject('varve'));
  user = await createUser(admin);
  app = await createApp(admin);
  const resources = PROVIDERS.map((name) => ({ name, schema: SCHEMA, provider_type: name }));
  await ok(app.api.post('datatables/create_schema/?materialize=true', { resources }));
  for (const table of PROVIDERS) await ok(app.rows(table).post('', ROWS));
});

/** The rows that each provider lists, and those that Cerbos allows one by one. */
async function verdicts(caller, rows) {
  const seen = caller.in(app);
  const lists = await Promise.all(PROVIDERS.map((table) => seen.rows(table).get()));
  const resources = rows.map((attr) => ({
    resource: { kind: `datatable:${PROVIDERS[0]}`, id: attr.id, attr },
    actions: ['read'],
  }));
  const { body } = await ok(seen.api.post('check/resources/', { resources }));
  return {
    lists: lists.map(({ status, data, text }) => (status === 403 ? [] : (data?.map(({ id }) => id) ?? text))),
    checked: rows.filter((_row, at) => body.results[at].actions.read === 'EFFECT_ALLOW').map(({ id }) => id),
  };
}

function saveEverywhere(rules) {
  return savePolicy(
    app,
    PROVIDERS.map((table) => tablePolicy(table, rules)),
  );
}

// One policy holds every case, and an attribute of the user picks one, which spares a run of the compiler for each.
const inCase = (name, condition = 'true') => `P.attr.case == "${name}" && (${condition})`;
const pick = (caller, attributes, more = {}) =>
  ok(admin.put(`/api/users/${caller.username}/`, { attributes, ...more }));

describe('a condition', () => {
  beforeAll(() =>
    saveEverywhere([
      allow(['read'], 'P.attr.case.startsWith("deny")'),
      ...CASES.map(([condition], index) => allow(['read'], inCase(`allow ${index}`, condition))),
      ...CASES.map(([condition], index) => deny(['read'], inCase(`deny ${index}`, condition))),
    ]),
  );

  test.each(CASES.map((example, index) => [...example, index]))(
    '%s',
    async (_condition, whenTrue, whenFalse, index) => {
      for (const [effect, ids] of Object.entries({ allow: whenTrue, deny: whenFalse })) {
        await pick(user, { ...ATTRIBUTES, case: `${effect} ${index}` });
        expect(await verdicts(user, ROWS), effect).toEqual({ lists: PROVIDERS.map(() => ids), checked: ids });
      }
    },
  );
});

test('list, get, update and create give one verdict for null, empty and other text', async () => {
  const own = await createApp(admin, { notes: SCHEMA });
  await ok(
    own.rows('notes').post(
      '',
      [null, '', 'x'].map((s, at) => ({ id: at + 1, s })),
    ),
  );
  await savePolicy(own, tablePolicy('notes', [allow(['*'], 'R.attr.s != "x"')]));
  const notes = user.in(own).rows('notes');
  const statuses = async (id, s) =>
    [await notes.get(`${id}/`), await notes.patch(`${id}/`, { n: 1 }), await notes.post('', { s })].map(
      ({ status }) => status,
    );
  expect((await notes.get()).data.map(({ s }) => s)).toEqual([null, '']);
  expect(await statuses(1, null)).toEqual([200, 200, 201]);
  expect(await statuses(2, '')).toEqual([200, 200, 201]);
  expect(await statuses(3, 'x')).toEqual([404, 404, 403]);
});

test('a plan that depends on the time does not outlive its moment', async () => {
  const own = await createApp(admin, { offers: SCHEMA });
  await savePolicy(own, tablePolicy('offers', [allow(['read'], 'timestamp(R.attr.at) > now()')]));
  const offers = user.in(own).rows('offers');
  await ok(offers.get());
  await ok(own.rows('offers').post('', [{ at: new Date().toISOString() }, { at: '2999-01-01T00:00:00Z' }]));
  await sleep(2);
  expect((await offers.get()).data.map(({ id }) => id)).toEqual([2]);
});

test('for random policies, users and rows, a list holds exactly the rows that Cerbos allows one by one', async () => {
  const trials = fc.sample(trial, seeded(30));
  const rows = fc.sample(row, { seed: 5, numRuns: 12 }).map((values, at) => ({ id: 10 + at, ...values }));
  for (const table of PROVIDERS) await ok(app.rows(table).post('', rows));
  const slugs = { a: await createRole(app, 'a'), b: await createRole(app, 'b'), c: await createRole(app, 'c') };

  const sizes = new Set();
  // Few trials to a policy, since Cerbos evaluates every rule for each question.
  for (let first = 0; first < trials.length; first += 10) {
    const some = [...trials.slice(first, first + 10).entries()];
    await saveEverywhere(
      some.flatMap(([name, { rules }]) =>
        rules.map(({ denies, condition, roles }) => (denies ? deny : allow)(['read'], inCase(name, condition), roles)),
      ),
    );
    for (const [name, { attributes, roles }] of some) {
      await pick(user, { ...attributes, case: String(name) }, { role_slugs: roles.map((role) => slugs[role]) });
      const { lists, checked } = await verdicts(user, [...ROWS, ...rows]);
      expect(lists, JSON.stringify(trials[first + name])).toEqual(PROVIDERS.map(() => checked));
      sizes.add(checked.length);
    }
  }
  expect(sizes.size).toBeGreaterThan(7);
});
