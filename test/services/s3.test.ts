import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { FileStore } from '../../platform/files/file-store.js';
import { readSettings } from '../../platform/settings.js';
import { createSite } from '../support/access.js';
import { adminOf, appAt, createApp, ok } from '../support/api.js';
import { bucketIn, createBucket } from '../support/buckets.js';
import { visit } from '../support/frontend.js';
import { exportPackage, importPackage } from '../support/packages.js';
import { pythonTool } from '../support/python.js';
import { formOf, zipOf } from '../support/uploads.js';
import { startVarve, temporaryFolder } from '../support/varve-process.js';

let moto, s3Url;

beforeAll(async () => {
  moto = spawn(pythonTool('moto_server'), ['--host', '127.0.0.1', '--port', '0'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let output = '';
  moto.stderr.on('data', (text) => (output += text));
  await vi.waitFor(() => expect(output).toMatch(/Running on http:\S+\s/), 120_000);
  const address = /Running on http:\/\/(\S+)/.exec(output)![1];
  expect((await fetch(`http://${address}/files`, { method: 'PUT' })).status).toBe(200);
  s3Url = `http://key:se%2Fcret@${address}/files/some/prefix`;
});

afterAll(() => moto.kill());

const open = (url?) => FileStore.open(readSettings({ VARVE_DATA_DIR: temporaryFolder(), VARVE_S3_URL: url }));

describe.each(['a folder', 'S3'])('contents in %s', (where) => {
  test('are kept once by hash, apart for each owner, and read whole or in part', async () => {
    const files = await open(where === 'S3' ? s3Url : undefined);
    const bytes = randomBytes(6_000_000);
    const content = await files.put('a', [bytes.subarray(0, 10), bytes.subarray(10)]);
    expect(content).toEqual({ hash: createHash('sha256').update(bytes).digest('hex'), size: bytes.length });
    await files.put('a', [bytes]);
    const empty = await files.put('ab', []);

    expect((await buffer(await files.read('a', content.hash))).equals(bytes)).toBe(true);
    expect(await buffer(await files.read('a', content.hash, { start: 5, end: 14 }))).toEqual(bytes.subarray(5, 15));
    expect(await buffer(await files.read('ab', empty.hash))).toHaveLength(0);
    expect(await files.contents.read('ab', content.hash)).toBeUndefined();
    const listed = async (owner) => {
      const found = [];
      for await (const one of files.contents.list(owner)) found.push(one);
      return found;
    };
    expect([await listed('a'), await listed('ab'), await listed('c')]).toEqual([[content], [empty], []]);
    await files.contents.remove('a', content.hash);
    expect(await listed('a')).toEqual([]);
  });
});

test('a setting that cannot work is refused at the start, without its secret', async () => {
  await expect(open(s3Url.replace('key:se%2Fcret@', ''))).rejects.toThrow('VARVE_S3_URL must look like');
  await expect(open(s3Url.replace('/files/', '/absent/'))).rejects.toThrow(/^The bucket 'absent' (?!.*cret)/);
});

test('a server keeps objects, builds and packages in S3, and answers 503 without it', async () => {
  const server = await startVarve({ env: { VARVE_S3_URL: s3Url } });
  const admin = await adminOf(server);
  const app = await createApp(admin);
  const bytes = randomBytes(500_000);
  const bucket = await createBucket(app, 'media');
  await ok(bucket.upload({ 'a.bin': bytes }));
  await ok(
    admin.post(
      '/api/frontend_workers/',
      formOf({ name: 'web', app: app.slug }, await zipOf({ 'index.html': 'hello' })),
    ),
  );

  const other = (await createSite(admin)).admin;
  await ok(importPackage(other, (await exportPackage(app)).bytes));
  expect((await bucketIn(appAt(other, app.slug), 'media').download('a.bin')).bytes.equals(bytes)).toBe(true);
  expect((await visit(server.url, (await other.get('/api/frontend_workers/web/')).data.web_url)).text).toBe('hello');
  expect(readdirSync(join(server.dataDir, 'files'), { recursive: true })).toEqual(['.staging']);

  moto.kill();
  await once(moto, 'exit');
  expect([(await bucket.upload({ 'b.bin': 'b' })).status, (await bucket.download('a.bin')).status]).toEqual([503, 503]);
  expect((await app.api.post('packages/')).status).toBe(503);
  expect((await app.api.get('packages/')).data[0].status).toBe('failed');
  expect(await bucket.paths()).toEqual(['a.bin']);
});
