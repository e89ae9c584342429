// A small limit makes the restore of a hundred rows take several commits.
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { adminOf, createApp, ok, positionOf, type Api, type TestApp } from '../support/api.js';
import { rowsOf } from '../support/files.js';
import { startVarve } from '../support/varve-process.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(await startVarve({ env: { VARVE_MAX_COMMIT_EVENTS: '40' } }));
});

function chain({ code = {}, by = 'id', onDelete = 'NO ACTION' } = {}) {
  return {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'next', type: 'integer' },
      { name: 'code', type: 'integer', constraints: code },
    ],
    primaryKey: ['id'],
    foreignKeys: [{ fields: ['next'], reference: { resource: '', fields: [by] }, 'x-actions': { onDelete } }],
  };
}

const UNIQUE = { unique: true };
const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
const restore = (app: TestApp, as_of: number) => app.table('chain').post('restore/', { as_of });

/** Sends the items in requests that each fit a commit, and gives the last position. */
async function inBlocks(items, send) {
  let position = 0;
  for (let at = 0; at < items.length; at += 30) position = positionOf(await ok(send(items.slice(at, at + 30))));
  return position;
}
const create = (rows: Api, items) => inBlocks(items, (block) => rows.post('', block));
const update = (rows: Api, items) => inBlocks(items, (block) => rows.patch('', block));
const remove = (rows: Api, ids) => inBlocks(ids, (block) => rows.delete(`?ids=${block.join()}`));

async function chainOf(schema, items) {
  const app = await createApp(admin, { chain: schema });
  const rows = app.rows('chain');
  const then = await create(rows, items);
  return { app, rows, then, before: await rowsOf(app, 'chain') };
}

const coded = (ids: number[]) => ids.map((id) => ({ id, code: id }));

test('it is checked whole, then made in several commits that record its progress', async () => {
  const { app, rows } = await chainOf(chain(), coded(range(1, 90)));
  const then = await update(rows, [{ id: 1, next: 90 }]);
  const before = await rowsOf(app, 'chain');
  await remove(rows, range(1, 90));

  const withCode = (code) => ok(app.table('chain').patch('', { json_schema: chain({ code }) }));
  await withCode({ maximum: 88 });
  expect((await restore(app, then)).body.message).toMatch(/in row (89|90)/);
  expect(await rowsOf(app, 'chain')).toEqual([]);
  await withCode({});
  expect((await restore(app, then)).data).toMatchObject({ restored_count: 90 });
  expect(await rowsOf(app, 'chain')).toEqual(before);
  const progress = (await app.commits()).flatMap(({ events }) => events.filter(({ type }) => type === 'TableRewound'));
  expect(progress.map(({ finished }) => finished)).toEqual([...Array(9).fill(false), true]);
});

test('rows far apart exchange their unique values back', async () => {
  const { app, rows, then, before } = await chainOf(chain({ code: UNIQUE }), coded(range(1, 90)));
  await update(
    rows,
    range(1, 45).flatMap((id) => [
      { id, code: 91 - id },
      { id: 91 - id, code: id },
    ]),
  );
  expect((await restore(app, then)).data).toMatchObject({ restored_count: 90, deleted_count: 0 });
  expect(await rowsOf(app, 'chain')).toEqual(before);
});

test('unique values that were all moved along by one move back', async () => {
  const { app, rows, then, before } = await chainOf(chain({ code: UNIQUE }), coded(range(1, 90)));
  await update(
    rows,
    range(1, 90).map((id) => ({ id, code: id - 1 })),
  );
  await ok(restore(app, then));
  expect(await rowsOf(app, 'chain')).toEqual(before);
});

test.each([
  ['id', 'NO ACTION'],
  ['code', 'NO ACTION'],
  ['code', 'CASCADE'],
])('a tree by %s with %s comes back, after it was deleted and loaded again under new keys', async (by, onDelete) => {
  const tree = (offset) =>
    range(1, 60).map((n) => ({ id: offset + n, code: n, next: n > 1 ? (by === 'id' ? offset : 0) + (n >> 1) : null }));
  const { app, rows, then, before } = await chainOf(chain({ code: UNIQUE, by, onDelete }), tree(0));
  await remove(rows, range(1, 60).reverse());
  await create(rows, tree(100));
  expect((await restore(app, then)).data).toMatchObject({ restored_count: 60, deleted_count: 60 });
  expect(await rowsOf(app, 'chain')).toEqual(before);
});

test('a row leaves its new parent before that is deleted, so the cascade takes nothing', async () => {
  const { app, rows } = await chainOf(chain({ onDelete: 'CASCADE' }), coded(range(1, 60)));
  const then = await update(rows, [
    { id: 1, next: 60 },
    { id: 2, next: 1 },
  ]);
  const before = await rowsOf(app, 'chain');
  await create(rows, [{ id: 61 }]);
  await update(rows, [{ id: 1, next: 61 }]);
  await remove(rows, range(3, 60));
  await ok(restore(app, then));
  expect(await rowsOf(app, 'chain')).toEqual(before);
});

test('a row that a cascade took comes back, though its two parents were deleted apart', async () => {
  const ends = ['one', 'other'];
  const pairs = {
    fields: ['id', ...ends].map((name) => ({ name, type: 'integer' })),
    primaryKey: ['id'],
    foreignKeys: ends.map((end) => ({
      fields: [end],
      reference: { resource: 'chain', fields: ['id'] },
      'x-actions': { onDelete: 'CASCADE' },
    })),
  };
  const app = await createApp(admin, { chain: chain(), pairs });
  await create(app.rows('chain'), coded(range(1, 90)));
  const then = await create(app.rows('pairs'), [
    { id: 1, one: 1, other: 90 },
    { id: 2, one: 2, other: 29 },
  ]);
  const before = await rowsOf(app, 'pairs');
  await remove(app.rows('chain'), range(1, 90));
  await ok(restore(app, then));
  expect(await rowsOf(app, 'pairs')).toEqual(before);
});

test('edges go back to their old ends, within the limits of their graph', async () => {
  const graph = { enabled: true, types: [{ name: 'boss', constraints: { max_outgoing: 1 } }] };
  const { app, rows } = await chainOf({ ...chain(), graph }, coded(range(1, 51)));
  const edges = app.rows('chain_edges');
  const allTo = (to_id) => range(1, 50).map((from_id) => ({ from_id, to_id, type: 'boss' }));
  const then = await create(edges, allTo(51));
  const before = await rowsOf(app, 'chain_edges');
  await remove(edges, range(1, 50));
  await create(rows, [{ id: 52 }]);
  await create(edges, allTo(52));
  expect((await restore(app, then)).data).toMatchObject({ restored_count: 50, deleted_count: 51 });
  expect(await rowsOf(app, 'chain_edges')).toEqual(before);
});

test('values that repeat under a key that was added since are found before any commit', async () => {
  const { app, rows, then } = await chainOf(chain(), [...coded(range(1, 59)), { id: 60, code: 1 }]);
  await remove(rows, range(1, 60));
  await ok(app.table('chain').patch('', { json_schema: chain({ code: UNIQUE }) }));
  expect((await restore(app, then)).body).toMatchObject({ status_code: 409, errors: { code: [expect.any(String)] } });
  expect(await rowsOf(app, 'chain')).toEqual([]);
});

test('a circle that no commit can hold is refused whole', async () => {
  const { app, rows, then } = await chainOf(chain({ code: UNIQUE }), coded(range(1, 60)));
  await update(rows, [...range(1, 60).map((id) => ({ id, code: id - 1 })), { id: 1, code: 60 }]);
  const turned = await rowsOf(app, 'chain');
  expect((await restore(app, then)).body).toMatchObject({
    status_code: 413,
    message: expect.stringContaining('VARVE_MAX_COMMIT_EVENTS'),
  });
  expect(await rowsOf(app, 'chain')).toEqual(turned);
});

test('whatever was written since, the table comes back as it was', async () => {
  const number = fc.integer({ min: 1, max: 70 });
  const write = fc.record({
    op: fc.constantFrom('upsert', 'upsert', 'upsert', 'delete'),
    id: number,
    next: number,
    code: number,
  });
  const options = fc.record({
    by: fc.constantFrom('id', 'code'),
    onDelete: fc.constantFrom('CASCADE', 'SET NULL', 'NO ACTION'),
  });
  const property = fc.asyncProperty(options, fc.array(write, { minLength: 80, maxLength: 80 }), async (key, writes) => {
    const start = range(1, 50).map((id) => ({ id, code: id, next: id > 25 ? id - 25 : null }));
    const { app, rows, then, before } = await chainOf(chain({ code: UNIQUE, ...key }), start);
    // Many of these break a constraint, and are refused.
    for (const { op, ...row } of writes)
      await (op === 'delete' ? rows.delete(`${row.id}/`) : rows.post('upsert/', row));
    await create(rows, coded(range(101, 140)));
    await ok(restore(app, then));
    expect(await rowsOf(app, 'chain')).toEqual(before);
  });
  await fc.assert(property, { seed: 7, numRuns: 4, endOnFailure: true });
});
