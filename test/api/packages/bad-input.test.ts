import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { allow, createSite, tablePolicy } from '../../support/access.js';
import { adminOf, appAt, ok } from '../../support/api.js';
import { importPackage, packageOf, withBucket } from '../../support/packages.js';
import { formOf, zipOf } from '../../support/uploads.js';

const server = inject('varve');
const MB = 1024 * 1024;
let site;

beforeAll(async () => {
  site = await createSite(await adminOf(server));
});

/** Changes the unpacked size that the directory declares for the last entry. */
async function declaring(size, archive) {
  const bytes = await archive;
  bytes.writeUInt32LE(size, bytes.lastIndexOf('PK\x01\x02', undefined, 'latin1') + 24);
  return bytes;
}

async function withSharedBytes() {
  const bytes = await zipOf({ small: 'x', large: 'x'.repeat(5000) }, 'STORE');
  bytes.writeUInt32LE(5000, bytes.indexOf('PK\x01\x02', 0, 'latin1') + 20);
  return bytes;
}

async function withFlippedByte() {
  const bytes = await zipOf({ 'a.txt': 'the original' }, 'STORE');
  bytes[bytes.indexOf('original')] ^= 1;
  return bytes;
}

const table = (name, target?) => ({
  name,
  json_schema: {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'other', type: 'integer' },
    ],
    primaryKey: ['id'],
    foreignKeys: target ? [{ fields: ['other'], reference: { resource: target, fields: ['id'] } }] : [],
  },
});
const CIRCLE = { datatables: [table('a', 'b'), table('b', 'a')] };
const manyFiles = (count) => zipOf(Object.fromEntries(Array.from({ length: count }, (_, n) => [`f${n}`, ''])), 'STORE');
const saying = (...texts) => ({
  error: { code: 'PKG_VALIDATION_FAILED', errors: texts.map((text) => expect.stringContaining(text)) },
});

const CASES = {
  'a broken ZIP': [
    async () => (await packageOf()).subarray(0, 200),
    { message: 'Invalid export package', ...saying('not a valid ZIP') },
  ],
  'a missing manifest': [
    () => zipOf({ 'random-files/a': 'a' }),
    { message: 'Invalid export package', errors: { manifest: ['manifest.json not found in package'] } },
  ],
  'a manifest that is not JSON': [() => zipOf({ 'manifest.json': '{' }), saying('not valid JSON')],
  'an empty metadata file': [() => packageOf({}, { 'datatables/metadata.json': '' }), saying('It is empty')],
  'a newer format': [() => packageOf({}, {}, { version: '2.0.0' }), saying('newer Varve')],
  'a module that is listed but absent': [
    () => packageOf({}, {}, { modules: { tags: {} } }),
    saying('tags/metadata.json not found'),
  ],
  'a bad schema': [
    () =>
      packageOf({
        datatables: [{ name: 'users', json_schema: { fields: [{ name: 'email', type: 'invalidtype' }] } }],
        functions: [{ name: 'f' }],
      }),
    {
      message: 'Data validation failed',
      data: null,
      ...saying(
        "functions[0]: Missing required field 'code'",
        "datatables[0]: Invalid field type 'invalidtype' for field 'email'",
      ),
    },
  ],
  'a reference to no table': [() => packageOf({ datatables: [table('a', 'absent')] }), saying('absent')],
  'a bad table name': [() => packageOf({ datatables: [table('no good')] }), saying("datatables[0]: field 'name'")],
  'a table twice': [() => packageOf({ datatables: [table('a'), table('a')] }), saying('twice')],
  'circular references': [() => packageOf(CIRCLE), saying('Circular foreign key dependency between a, b')],
  'a NUL character': [() => packageOf({ tags: [{ name: 'a\0' }] }), saying('NUL')],
  'a bad policy after good modules': [
    () =>
      withBucket(zipOf({ a: 'not kept' }), {
        datatables: [table('a')],
        policies: [tablePolicy('a', [allow(['read'], 'R.attr.absent == 1')])],
      }),
    saying('absent'),
  ],
  'bad workers': [
    () =>
      packageOf({
        frontend_workers: [{ name: 'admin-portal' }, { name: 'w', slug: 'w', active_build_uuid: '550e8400' }],
      }),
    {
      message: 'Package validation failed',
      errors: {
        frontend_workers: [
          "Worker 'admin-portal': missing required field 'slug'",
          "Build archive 'builds/550e8400.zip' not found in package",
        ],
      },
    },
  ],
  'a path that leaves the archive': [() => packageOf({}, { '../outside': 'x' }), saying('leaves the archive')],
  'such a path in a bucket': [() => withBucket(zipOf({ 'a/../../outside': 'x' })), saying('leaves the archive')],
  "such a path in a bucket's listing": [
    () => withBucket(zipOf({ a: 'x' }), {}, { files: [{ path: '../a', archive_path: 'a' }] }),
    saying('must be relative'),
  ],
  'entries that share their bytes': [() => withBucket(withSharedBytes()), saying('overlap')],
  'a damaged file': [() => withBucket(withFlippedByte()), saying('CRC')],
  'a file that is larger than it says': [
    () => withBucket(declaring(10, zipOf({ a: Buffer.alloc(MB) }))),
    saying('larger than it says'),
  ],
  'too many bytes once unpacked': [
    () => declaring(3000 * MB, packageOf({}, { big: 'x' })),
    { status_code: 413, ...saying('VARVE_MAX_PACKAGE_BYTES') },
  ],
  'too many in a bucket': [
    () => withBucket(declaring(101 * MB, zipOf({ a: 'x' }))),
    { status_code: 413, ...saying('VARVE_MAX_PACKAGE_BYTES') },
  ],
  'too many in a build': [
    async () =>
      packageOf(
        { frontend_workers: [{ name: 'w', slug: 'w', active_build_uuid: 'u' }] },
        { 'frontend_workers/builds/u.zip': await declaring(101 * MB, zipOf({ 'index.html': 'x' })) },
      ),
    { status_code: 413, message: expect.stringContaining('VARVE_MAX_PACKAGE_BYTES') },
  ],
  'too many files': [() => withBucket(manyFiles(1001)), saying('VARVE_MAX_PACKAGE_FILES')],
  'far too many files': [() => withBucket(manyFiles(4100)), saying('VARVE_MAX_PACKAGE_FILES')],
};

async function expectRefused(reply, expected) {
  expect(reply.body).toMatchObject({ success: false, status_code: 400, ...expected });
  const job = (await ok(site.admin.get(`/api/apps/imports/jobs/${reply.body.job_uuid}/`))).data;
  expect(job).toMatchObject({ status: 'failed', error_message: reply.body.message });
  const types = (await ok(site.admin.get('/api/audit/', { after: 1 }))).data.flatMap(({ events }) =>
    events.map(({ type }) => type),
  );
  expect(new Set(types)).toEqual(new Set(['ImportJobEnded']));
  expect(readdirSync(join(server.dataDir, 'files'))).not.toContain(site.slug);
}

test.each(Object.entries(CASES))(
  '%s is refused, the job fails, and nothing else changes',
  async (_name, [make, expected]) => {
    await expectRefused(await importPackage(site.admin, await make()), expected);
  },
);

test('so is a form with no file, or with an unknown option', async () => {
  await expectRefused(await site.admin.post('/api/apps/imports/', formOf({ dry_run: 'true' })), {
    errors: { file: ['is required'] },
  });
  await expectRefused(await importPackage(site.admin, await packageOf(), { dryrun: 'true' }), {
    errors: { dryrun: ['unknown parameter'] },
  });
});

test('a wrong checksum is refused when that is asked for, and is otherwise a warning', async () => {
  const bytes = await packageOf({}, {}, { modules: { app: { files: { 'app/metadata.json': 'sha256:abc' } } } });
  const details = {
    file: 'app/metadata.json',
    expected: 'sha256:abc',
    actual: expect.stringMatching(/^sha256:[0-9a-f]{64}$/),
  };
  await expectRefused(await importPackage(site.admin, bytes, { validate_checksum: 'true' }), {
    message: 'Checksum verification failed',
    error: { code: 'PKG_CHECKSUM_MISMATCH', details },
  });
  expect((await ok(importPackage(site.admin, bytes))).data.warnings).toEqual([
    "[package] 'app/metadata.json' does not match its checksum",
  ]);
});

test('files that are missing or over a quota are skipped with a warning', async () => {
  const bucket = { max_objects: 1, files: [{ path: 'a' }, { path: 'b' }, { path: 'gone' }] };
  const { data } = await ok(importPackage(site.admin, await withBucket(zipOf({ a: 'a', b: 'b' }), {}, bucket)));
  expect(data.results.storage).toMatchObject({ files_imported: 1, files_failed: 2 });
  expect(data.warnings).toEqual([
    expect.stringContaining('max_objects'),
    "[storage] Skipped file 'b/gone': file content missing from package",
  ]);
});

test('a table may refer to itself, and tables to each other when that is allowed', async () => {
  await ok(importPackage(site.admin, await packageOf({ datatables: [table('tree', 'tree')] })));
  await ok(importPackage(site.admin, await packageOf(CIRCLE), { allow_circular_references: 'true' }));
  for (const name of ['tree', 'a', 'b']) {
    expect((await appAt(site.admin, 'hand-made').rows(name).post('', { other: 7 })).status).toBe(409);
  }
});
