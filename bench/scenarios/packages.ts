// The package goes from one fresh server to another, so that each one's peak memory is its own job's.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp, ok } from '../../test/support/api.js';
import { createBucket } from '../../test/support/buckets.js';
import { exportPackage, importPackage } from '../../test/support/packages.js';
import { memoryOf, milliseconds, type Bench, type Scenario, type Server } from '../bench.js';

const FILE_BYTES = 90_000;
const FILES_PER_UPLOAD = 10;

function schemaOf(index: number): object {
  const columns = Array.from({ length: 10 }, (_, column) => ({ name: `column_${column}`, type: 'string' }));
  const reference = { resource: `table_${Math.floor(index / 2)}`, fields: ['id'] };
  return {
    fields: [{ name: 'id', type: 'integer' }, { name: 'parent_id', type: 'integer' }, ...columns],
    primaryKey: ['id'],
    foreignKeys: [{ fields: ['parent_id'], reference }],
  };
}

/** Times the job, and meanwhile keeps reading a row of another app. */
async function measure(bench: Bench, server: Server, work: string, job: () => Promise<unknown>): Promise<void> {
  const rows = (await createApp(server.admin, { notes: { fields: [{ name: 'text' }] } })).rows('notes');
  await ok(rows.post('', { text: 'still here' }));
  const running = milliseconds(job);
  let slowest = 0;
  do slowest = Math.max(slowest, await milliseconds(() => ok(rows.get('1/'))));
  while ((await Promise.race([running, sleep(20)])) === undefined);

  bench.report({ work, unit: 's', varve: [(await running) / 1000], target: { atMost: 30 } });
  const peak = memoryOf(server.pid, 'peak');
  bench.report({ work: `${work}, the server's peak memory`, unit: 'MB', varve: [peak], target: { atMost: 600 } });
  bench.report({ work: `${work}, the slowest read meanwhile`, unit: 'ms', varve: [slowest] });
}

export const scenario: Scenario = async (bench) => {
  const [tables, uploads] = [bench.scaled(100), bench.scaled(1000 / FILES_PER_UPLOAD)];
  const source = await bench.server();
  const schemas = Array.from({ length: tables }, (_, index) => [`table_${index}`, schemaOf(index)] as const);
  const app = await createApp(source.admin, Object.fromEntries(schemas));
  const bucket = await createBucket(app, 'files');
  for (let upload = 0; upload < uploads; upload++) {
    const files = Array.from(
      { length: FILES_PER_UPLOAD },
      (_, file) => [`${upload}/${file}.bin`, randomBytes(FILE_BYTES)] as const,
    );
    await ok(bucket.upload(Object.fromEntries(files)));
  }

  const files = uploads * FILES_PER_UPLOAD;
  const what = `${tables} tables and ${files.toLocaleString('en')} files (${(files * FILE_BYTES) / 1e6} MB)`;
  let bytes: Uint8Array = new Uint8Array();
  await measure(bench, source, `Export of ${what}`, async () => ({ bytes } = await exportPackage(app)));
  await source.stop();
  const target = await bench.server();
  await measure(bench, target, `Import of ${what}`, async () => {
    const { text } = await ok(importPackage(target.admin, bytes, { validate_checksum: 'true' }));
    if (!text.includes(`"files_imported":${files},`)) throw new Error(`Not every file was imported: ${text}`);
  });
};
