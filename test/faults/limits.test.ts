// Each limit at its default, just within it and just past it, on a server with little memory.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_LIMITS, limitSetting } from '../../contracts/limits.js';
import { createSite } from '../support/access.js';
import { adminOf, createApp, ok, type Api } from '../support/api.js';
import { importPackage, withBucket } from '../support/packages.js';
import { relationOf } from '../support/sql.js';
import { zipOf } from '../support/uploads.js';
import { startVarve, type Varve } from '../support/varve-process.js';

const HEAP_MB = 768;
/** Buffers lie outside the heap, so the process as a whole has a bound too. */
const RESIDENT_MB = 1536;
const MB = 1024 * 1024;
const LARGE = { tags: 'large' };
const TEXT = { fields: [{ name: 'text', type: 'string' }] };

let varve: Varve;
let admin: Api;

beforeAll(async () => {
  const env = { NODE_OPTIONS: `--max-old-space-size=${HEAP_MB}`, VARVE_PROJECTION_WAIT_MS: '120000' };
  varve = await startVarve({ env });
  admin = await adminOf(varve);
});

afterEach(() => {
  const [, peakKb] = /^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${varve.pid}/status`, 'utf8'))!;
  expect(Number(peakKb) / 1024).toBeLessThan(RESIDENT_MB);
});

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const tableOf = async (schema, provider?) => (await createApp(admin, { things: schema }, provider)).table('things');

function expectRefused({ status, text }, limit) {
  expect(text.slice(0, 2000)).toContain(limitSetting(limit));
  expect([400, 413]).toContain(status);
}

/** `send(size)` makes a request of that size, give or take `slack`. The refusal comes first, so that it is survived. */
async function expectLimit(limit, send, slack = 0) {
  expectRefused(await send(DEFAULT_LIMITS[limit] + slack + 1), limit);
  await ok(send(DEFAULT_LIMITS[limit] - slack));
}

test('bytes in a body', async () => {
  const table = await tableOf(TEXT);
  const rows = JSON.stringify(times(32, () => ({ text: 'x'.repeat(MB / 2 - 20) })));
  await expectLimit('bodyBytes', (bytes) => table.post('data/', rows.padEnd(bytes)));
});

test('bytes in a row', async () => {
  const table = await tableOf(TEXT);
  await expectLimit('rowBytes', (bytes) => table.post('data/', { text: 'é'.repeat(bytes / 2) }), 40);
  await expectLimit('rowBytes', (bytes) => table.patch('data/1/', { text: 'x'.repeat(bytes) }), 40);
  await expectLimit('rowBytes', (bytes) => table.post('import/?format=csv', `text\n${'x'.repeat(bytes)}`), 40);
});

test('rows in a request', async () => {
  const table = await tableOf(TEXT);
  await expectLimit('requestRows', (rows) =>
    table.post(
      'data/',
      times(rows, () => ({ text: 'x' })),
    ),
  );
  const { api } = await createApp(admin, { things: TEXT });
  const operations = (count) => times(count, () => ({ op: 'create', table: 'things', data: {} }));
  await expectLimit('requestRows', (count) => api.post('transactions/', { operations: operations(count) }));
});

test('nesting in JSON', async () => {
  const table = await tableOf({ fields: [{ name: 'tree', type: 'array' }] });
  const send = (depth) => table.post('data/', `{"tree":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`);
  await expectLimit('jsonDepth', send);
  expectRefused(await send(5_000_000), 'jsonDepth');
  const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
  await expectLimit('jsonDepth', (depth) => table.post('import/?format=ndjson', `{"tree":${nested(depth - 1)}}`));
  await expectLimit('jsonDepth', (depth) => table.get('data/', { filters: nested(depth) }));
});

test('terms in a filter', async () => {
  const table = await tableOf(TEXT);
  const filter = (terms) => ({ or: times(terms, (n) => ({ text__contains: `${n}` })) });
  await expectLimit('filterTerms', (terms) => table.get(`data/?${times(terms, (n) => `text__ne=${n}`).join('&')}`));
  await expectLimit('filterTerms', (terms) => table.post('data/query/', { filters: filter(terms) }));
  await expectLimit('filterTerms', (terms) => table.delete(`data/?filter=${JSON.stringify(filter(terms))}`));
  expectRefused(await table.post('data/query/', { filters: filter(400_000) }), 'filterTerms');
});

test('fields in a table', async () => {
  const { api } = await createApp(admin);
  const schemaOf = (count) => ({ fields: times(count, (n) => ({ name: `f${n}`, type: 'boolean' })) });
  await expectLimit('fields', (count) => api.post('datatables/', { name: 'wide', json_schema: schemaOf(count) }));
  const row = Object.fromEntries(times(DEFAULT_LIMITS.fields, (n) => [`f${n}`, true]));
  await ok(api.post('datatables/wide/data/', row));
  expect((await api.get('datatables/wide/data/1/')).data).toMatchObject(row);
});

test('events in a commit', async () => {
  const table = await tableOf(TEXT);
  await ok(table.post('import/?format=csv', `text\n${'x\n'.repeat(DEFAULT_LIMITS.commitEvents + 1)}`));
  await expectLimit('commitEvents', (events) => table.delete(`data/?filter={"_id__lte":${events}}`));
  expect((await table.get('data/')).body.total).toBe(1);
});

test('bytes in a commit, which a small request can ask for', LARGE, async () => {
  const size = MB / 2;
  const table = await tableOf({ fields: [{ name: 'text', type: 'string', default: 'x'.repeat(size) }] });
  const send = (bytes) =>
    table.post(
      'data/',
      times(Math.round(bytes / size), () => ({})),
    );
  expectRefused(await send(DEFAULT_LIMITS.requestRows * size), 'commitBytes');
  await expectLimit('commitBytes', send, size);
});

test('bytes in an import', LARGE, async () => {
  const table = await tableOf(TEXT);
  const line = Buffer.from(`${'x'.repeat(MB / 8 - 1)}\n`);
  function* file(bytes) {
    yield Buffer.from('text\n');
    for (let left = bytes - 5; left > 0; left -= line.length) yield line.subarray(-Math.min(left, line.length));
  }
  await expectLimit('importBytes', async (bytes) => {
    const body = ReadableStream.from(file(bytes));
    const request = { method: 'POST', headers: table.headers, body, duplex: 'half' };
    const response = await fetch(`${table.base}import/?format=csv`, request);
    return { status: response.status, text: await response.text() };
  });
  expect((await table.get('data/?_count=true')).body.total).toBe(DEFAULT_LIMITS.importBytes / line.length);
});

test('bytes in an answer, though an export takes any', LARGE, async () => {
  const size = MB / 2;
  const most = DEFAULT_LIMITS.answerBytes / size;
  const app = await createApp(admin, {
    things: { fields: [{ name: 'text', type: 'string', default: 'x'.repeat(size) }] },
    marks: {
      fields: [{ name: 'thing_id', type: 'integer' }],
      foreignKeys: [{ fields: 'thing_id', reference: { resource: 'things', fields: '_id' } }],
    },
  });
  const things = app.table('things');
  for (let batch = 0; batch < 3; batch++)
    await ok(
      things.post(
        'data/',
        times(most / 2, () => ({})),
      ),
    );
  await expectLimit('answerBytes', (bytes) => things.get('data/', { page_size: Math.round(bytes / size) }), 2 * size);

  await ok(
    app.rows('marks').post(
      '',
      times(DEFAULT_LIMITS.pageSize, () => ({ thing_id: 1 })),
    ),
  );
  expectRefused(await app.rows('marks').get('?populate=thing'), 'answerBytes');
  const { rows } = await createApp(admin, {
    tree: {
      fields: [
        { name: 'up', type: 'integer' },
        { name: 'text', type: 'string' },
      ],
      foreignKeys: [{ fields: 'up', reference: { resource: '', fields: '_id' } }],
    },
  });
  await ok(rows('tree').post('', [{ text: 'x'.repeat(size) }, ...times(10 * most, () => ({ up: 1 }))]));
  for (const format of ['flat', 'tree']) {
    expectRefused(await rows('tree').get(`?include=ancestors&format=${format}`), 'answerBytes');
  }
  expect((await things.get('export/?format=ndjson&fields=_id')).text.trim().split('\n')).toHaveLength(1.5 * most);
});

test('bytes of stored rows that one write concerns', LARGE, async () => {
  const size = MB / 2;
  const table = await tableOf({ fields: [{ name: 'text', type: 'string', default: 'x'.repeat(size) }] });
  const most = DEFAULT_LIMITS.loadedBytes / size;
  for (let batch = 0; batch < 9; batch++)
    await ok(
      table.post(
        'data/',
        times(most / 8, () => ({})),
      ),
    );
  const ids = (bytes) => times(Math.round(bytes / size), (n) => n + 1);
  expectRefused(await table.delete('data/?filter={"_id__gt":0}'), 'loadedBytes');
  await expectLimit('loadedBytes', (bytes) => table.delete(`data/?ids=${ids(bytes).join()}`), 2 * size);
});

async function sendPackage(files) {
  const archive = await withBucket(zipOf(Object.fromEntries(files.map((content, n) => [`file${n}`, content]))));
  return importPackage((await createSite(admin)).admin, archive);
}

test('bytes in a package', async () => {
  await expectLimit('packageBytes', (bytes) => sendPackage(times(4, (n) => Buffer.alloc(bytes / 4, n))), MB / 4);
});

test('files in a package', async () => {
  await expectLimit('packageFiles', (count) => sendPackage(times(count, String)));
});

test('seconds for a query of rows', async () => {
  const heldFor = async (seconds) => {
    const table = await tableOf(TEXT);
    const relation = await relationOf(varve.postgresUrl, (await table.get()).data.id, 'rows');
    const holder = new pg.Client(varve.postgresUrl);
    await holder.connect();
    onTestFinished(() => holder.end());
    await holder.query(`BEGIN; LOCK ${relation}`);
    const [reply] = await Promise.all([table.get('data/'), sleep(seconds * 1000).then(() => holder.query('ROLLBACK'))]);
    return reply;
  };
  const [, late] = await Promise.all([
    ok(heldFor(DEFAULT_LIMITS.querySeconds - 3)),
    heldFor(DEFAULT_LIMITS.querySeconds + 3),
  ]);
  expectRefused(late, 'querySeconds');
});

test('seconds for an analytics query', async () => {
  const { api } = await createApp(admin, { things: TEXT });
  const query_text = `SELECT 1 FROM (SELECT generate_series(1, 1e15::bigint)) AS endless
    WHERE clock_timestamp() > now() + {{ seconds }} * interval '1 second' LIMIT 1`;
  await ok(api.post('analytics/queries/', { name: 'wait', connection_type: 'internal', query_text }));
  const wait = (seconds) => api.post('analytics/queries/wait/execute/', { params: { seconds } });
  const [, late] = await Promise.all([
    ok(wait(DEFAULT_LIMITS.querySeconds - 3)),
    wait(DEFAULT_LIMITS.querySeconds + 3),
  ]);
  expectRefused(late, 'querySeconds');
});

test('a pattern that would backtrack for ever is answered', async () => {
  const table = await tableOf({ fields: [{ name: 'text', type: 'string', constraints: { pattern: '(a+)+b' } }] });
  await ok(table.post('data/', { text: `${'a'.repeat(100_000)}b` }));
  expect((await table.post('data/', { text: 'a'.repeat(100_000) })).status).toBe(400);
});
