import { beforeAll, expect, test } from 'vitest';
import { hashOf } from '../../event-log/commit-codec.js';
import { adminOf, createApp, ok, type Api, type TestApp } from '../support/api.js';
import { relationOf, sql } from '../support/sql.js';
import { runCli, startVarve, type Varve } from '../support/varve-process.js';

let varve: Varve;
let admin: Api;
let app: TestApp;
let noted: { position: number; hash: string };

const notes = {
  fields: [
    { name: 'id', type: 'string' },
    { name: 'n', type: 'integer' },
  ],
  primaryKey: ['id'],
};
const run = (text: string, values?: unknown[]) => sql(varve.postgresUrl, text, values);
const verdict = async (body = {}) => (await ok(admin.post('/api/audit/verify/', body))).data;
const cli = (...args: string[]) => runCli(['verify', ...args], { VARVE_DATA_DIR: varve.dataDir });

// Positions: 1 the tenant, 2 the app, 3 and 4 its tables, 5 to 9 rows.
beforeAll(async () => {
  varve = await startVarve();
  admin = await adminOf(varve);
  app = await createApp(admin, { flat: notes });
  await ok(app.api.post('datatables/', { name: 'loose', provider_type: 'jsonb', json_schema: notes }));
  for (const id of ['a', 'b', 'c', 'd']) await ok(app.rows('flat').post('', { id, n: 1 }));
  await ok(app.rows('loose').post('', { id: 'z', n: 1 }));
  noted = await verdict().then(({ position, hash }) => ({ position, hash }));
  await run('CREATE TABLE untouched AS TABLE varve_log.commits');
});

async function whileDamaged(damage: () => Promise<unknown>, check: () => Promise<void>) {
  await damage();
  try {
    await check();
  } finally {
    await run(
      'DELETE FROM varve_log.commits; INSERT INTO varve_log.commits TABLE untouched; UPDATE varve_log.streams SET head = 9',
    );
  }
}

/** Changes a commit and gives it, and as many of those after it, the hashes that a forger would. */
async function forge(from: number, through: number) {
  const commits = await run('SELECT * FROM varve_log.commits WHERE position BETWEEN $1 AND $2 ORDER BY position', [
    from,
    through,
  ]);
  let previous;
  for (const { position, body } of commits) {
    const forged: string = previous
      ? body.replace(/"previous_hash":"\w+"/, `"previous_hash":"${previous}"`)
      : body.replace('"f2":1', '"f2":2');
    previous = hashOf(forged);
    await run('UPDATE varve_log.commits SET body = $2, hash = $3 WHERE position = $1', [position, forged, previous]);
  }
}

test('an untouched log verifies, and prints what proves that later', async () => {
  expect(await verdict(noted)).toEqual({
    valid: true,
    position: 9,
    hash: (await app.commits()).at(-1).hash,
    differences: [],
  });
  expect(await cli()).toMatchObject({ code: 0, stdout: expect.stringContaining(`--position 9 --hash ${noted.hash}`) });
  expect((await admin.post('/api/audit/verify/', { position: 9 })).status).toBe(400);
});

test.each([
  [
    'altered',
    6,
    'altered',
    () => run(`UPDATE varve_log.commits SET body = replace(body, '"f2":1', '"f2":2') WHERE position >= 6`),
  ],
  ['altered and hashed again', 6, 'altered', () => forge(6, 6)],
  [
    'garbled',
    6,
    'cannot be read',
    () => run(`UPDATE varve_log.commits SET body = '{', hash = $1 WHERE position = 6`, [hashOf('{')]),
  ],
  ['removed', 7, 'removed', () => run('DELETE FROM varve_log.commits WHERE position = 7')],
  ['cut off', 8, 'removed', () => run('DELETE FROM varve_log.commits WHERE position >= 8')],
  [
    'swapped',
    5,
    'reordered',
    () =>
      run(
        `UPDATE varve_log.commits c SET body = o.body, hash = o.hash FROM untouched o WHERE c.position IN (5, 7) AND o.position = 12 - c.position`,
      ),
  ],
])('a commit that was %s is named', (_, position, problem, damage) =>
  whileDamaged(damage, async () => {
    expect(await verdict()).toEqual({ valid: false, position, problem: expect.stringContaining(problem) });
  }),
);

test('a log that was rewritten whole is caught by the noted hash, and by the read models', () =>
  whileDamaged(
    () => forge(6, 9),
    async () => {
      expect((await verdict({ read_models: false })).valid).toBe(true);
      expect((await verdict()).differences[0]).toMatchObject({
        table: 'flat',
        examples: [{ row: 'b', problem: 'changed' }],
      });
      expect(await cli('--position', '9', '--hash', noted.hash)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('Commit 9 does not have'),
      });
    },
  ));

test('a log that is shorter than the noted position is caught', async () => {
  expect(await verdict({ ...noted, position: 12 })).toMatchObject({ valid: false, position: 10 });
});

test('each read-model row that differs from a replay is named, and a rebuild repairs it', async () => {
  const [flat, loose, history] = await Promise.all([
    relationOf(varve.postgresUrl, 1, 'rows'),
    relationOf(varve.postgresUrl, 2, 'rows'),
    relationOf(varve.postgresUrl, 2, 'history'),
  ]);
  await run(`UPDATE ${flat} SET f2 = NULL WHERE f1 = 'a'; DELETE FROM ${flat} WHERE f1 = 'c'; INSERT INTO ${flat} VALUES (99, 1, 'x', 1);
    UPDATE ${loose} SET data = data || '{"+extra": 1}'; UPDATE ${history} SET actor = 'someone else'`);
  const { valid, differences } = await verdict();
  expect([valid, differences]).toEqual([
    false,
    [
      {
        read_model: 'flat_table',
        app: app.slug,
        table: 'flat',
        count: 3,
        examples: [
          { row: 'a', problem: 'changed' },
          { row: 'c', problem: 'missing' },
          { row: '_row 99', problem: 'unexpected' },
        ],
      },
      { read_model: 'jsonb', app: app.slug, table: 'loose', count: 1, examples: [{ row: 'z', problem: 'changed' }] },
      { read_model: 'history', app: app.slug, table: 'loose', count: 1, examples: [{ row: 'z', problem: 'changed' }] },
    ],
  ]);
  expect(await cli()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`flat_table of ${app.slug}/flat: a (changed), c (missing)`),
  });
  await app.rebuild();
  expect((await verdict()).valid).toBe(true);
});
