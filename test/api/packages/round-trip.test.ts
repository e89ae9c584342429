import { createHash, randomBytes } from 'node:crypto';
import { beforeAll, expect, inject, test } from 'vitest';
import {
  allow,
  createRole,
  createSite,
  createUser,
  deny,
  resourcePolicy,
  savePolicy,
  tablePolicy,
} from '../../support/access.js';
import { adminOf, appAt, createApp, ok, positionOf } from '../../support/api.js';
import { bucketIn, createBucket } from '../../support/buckets.js';
import { refersTo } from '../../support/descriptors.js';
import { visit } from '../../support/frontend.js';
import { exportPackage, importPackage } from '../../support/packages.js';
import { fetchBytes, formOf, unzip, zipOf } from '../../support/uploads.js';

const server = inject('varve');
const PLACEHOLDER = 'PLACEHOLDER - Update with actual value';
const FILES = { 'ann/photo.png': randomBytes(200_000), 'bucket_metadata.json': 'not the bucket', 'ünï.txt': '' };
const id = { name: 'id', type: 'integer' };
const TABLES = {
  writers: { fields: [id, { name: 'name', constraints: { unique: true } }], primaryKey: ['id'], hierarchy: true },
  posts: {
    fields: [
      id,
      { name: 'writer_id', type: 'integer' },
      { name: 'owner' },
      { name: 'draft', type: 'boolean', default: false },
    ],
    primaryKey: ['id'],
    foreignKeys: [refersTo(['writer_id'], 'writers', ['id'])],
    indexes: [{ name: 'by_owner', fields: ['owner'] }],
  },
};
let source, target, app, copy, exported, files, imported;

const json = (bytes) => JSON.parse(bytes.toString());
const eventsOf = async (admin, reply) =>
  (await ok(admin.get('/api/audit/', { after: positionOf(reply) - 1, page_size: 1 }))).data[0].events.map(
    ({ type }) => type,
  );

function edited(path, change) {
  const metadata = json(files[path]);
  change(metadata);
  return zipOf({ ...files, [path]: JSON.stringify(metadata) });
}

beforeAll(async () => {
  const operator = await adminOf(server);
  [source, target] = [(await createSite(operator)).admin, (await createSite(operator)).admin];
  app = await createApp(source, TABLES);
  const resources = [
    { name: 'events', provider_type: 'jsonb', schema: { fields: [{ name: 'at', type: 'datetime' }] } },
  ];
  await ok(app.api.post('datatables/create_schema/?materialize=true', { resources }));
  await ok(app.rows('writers').post('', { name: 'stays behind' }));
  await createRole(app, 'Editor', await createRole(app, 'Manager'));
  const owner = {
    name: 'owner',
    parent_roles: ['user'],
    condition: { match: { expr: 'R.attr.owner == P.attr.username' } },
  };
  const rules = [
    allow(['read'], undefined, ['Editor']),
    deny(['read'], 'R.attr.draft', ['Editor']),
    { actions: ['read'], effect: 'EFFECT_ALLOW', derived_roles: ['owner'] },
  ];
  await savePolicy(app, [
    { policy_type: 'derived_role', name: 'owners', definitions: [owner] },
    tablePolicy('posts', rules, { import_derived_roles: ['owners'] }),
    tablePolicy('events', [allow(['read'])], { disabled: true }),
    { policy_type: 'role', name: 'Manager', rules: [{ resource: 'query:*', allow_actions: ['execute'] }] },
    resourcePolicy('storage:media', [allow(['read'], undefined, ['Editor'])]),
  ]);
  await ok(source.post('/api/tags/', { name: 'core', color: '#112233' }));
  await ok(source.post('/api/secret-types/', { name: 'login', schema: { type: 'string' } }));
  await ok(
    source.post('/api/secrets/', {
      key: 'MAIL',
      value: 'swordfish',
      secret_type: 'login',
      app: app.slug,
      tags: ['core'],
    }),
  );
  await ok(source.post('/api/secrets/', { key: 'WAREHOUSE', value: 'swordfish', secret_type: 'analytics-postgres' }));
  await ok(app.api.post('functions/', { name: 'tidy', code: 'def main(): pass', tags: ['core'] }));
  const hook = {
    execution_mode: 'proxy',
    webhook_url: 'https://hooks.test/',
    auth_config: { type: 'bearer', token: 'swordfish' },
  };
  await ok(app.api.post('functions/', { name: 'notify', ...hook }));
  await ok(
    app.api.post('analytics/queries/', {
      name: 'count',
      connection_type: 'internal',
      query_text: 'SELECT count(*) FROM posts',
    }),
  );
  await ok(app.api.post('analytics/queries/', { name: 'far', query_text: 'SELECT 1', secret_key: 'WAREHOUSE' }));
  await ok(
    (await createBucket(app, 'media', { max_objects: 9 })).upload(FILES, { metadata: '[{"alt":"Ann"},null,null]' }),
  );
  await createBucket(app, 'empty', { visibility: 'public' });
  const build = await zipOf({ 'index.html': '<h1>Blog</h1>' });
  await ok(
    source.post(
      '/api/frontend_workers/',
      formOf({ name: 'Admin Portal', app: app.slug, subdomain_input: 'admin' }, build),
    ),
  );
  await ok(app.api.patch('settings/', { display_name: 'Blog', default_frontend_worker_slug: 'admin-portal' }));

  exported = await exportPackage(app);
  files = await unzip(exported.bytes);
  copy = appAt(target, app.slug);
});

test('a package has the layout and the manifest of the format, and no row or secret', async () => {
  const { active_build_uuid: build } = (await source.get('/api/frontend_workers/admin-portal/')).data;
  const manifest = json(files['manifest.json']);
  const counts = {
    app: 1,
    app_roles: 2,
    datatables: 3,
    functions: 2,
    secrets: 2,
    policies: 4,
    analytics: 2,
    tags: 1,
    storage: 2,
    frontend_workers: 1,
  };
  const archives = ['storage/buckets/empty.zip', 'storage/buckets/media.zip', `frontend_workers/builds/${build}.zip`];
  expect(Object.keys(files).sort()).toEqual(
    ['manifest.json', ...Object.keys(counts).map((name) => `${name}/metadata.json`), ...archives].sort(),
  );
  expect(manifest).toMatchObject({ format: 'taruvi-app-package', version: '1.0.0', package: { app_slug: app.slug } });
  expect(manifest.modules.policies.by_type).toEqual({ resource: 2, role: 1, derived_role: 1 });
  expect(manifest.modules.storage).toMatchObject({ bucket_count: 2, total_files: 3, total_size_bytes: 200_014 });
  for (const [name, count] of Object.entries(counts)) {
    expect([name, manifest.modules[name].count]).toEqual([name, count]);
    for (const [path, checksum] of Object.entries(manifest.modules[name].files)) {
      expect(checksum).toBe(`sha256:${createHash('sha256').update(files[path]).digest('hex')}`);
    }
  }
  expect(json((await unzip(files['storage/buckets/media.zip']))['bucket_metadata.json']).max_objects).toBe(9);
  expect(json(files['secrets/metadata.json']).map(({ value }) => value)).toEqual([PLACEHOLDER, PLACEHOLDER]);
  expect(Object.values(files).join('')).not.toMatch(/swordfish|stays behind/);
  expect(exported.headers.get('content-disposition')).toMatch(new RegExp(`"${app.slug}_export_\\d{8}_\\d{6}\\.zip"`));
});

test('a dry run says what would happen, and records only its job', async () => {
  const reply = await ok(importPackage(target, exported.bytes, { dry_run: 'true' }));
  expect(reply.data).toMatchObject({ status: 'dry_run', valid: true, warnings: [] });
  expect(reply.data.preview).toMatchObject({
    app: 'would_create',
    datatables: { would_create: 3 },
    storage: { would_create: 2 },
  });
  expect(await eventsOf(target, reply)).toEqual(['ImportJobEnded']);
});

test('an import into another tenant is one commit, and gives its counts', async () => {
  const before = positionOf(await ok(target.put('/api/settings/metadata/', { ready: true })));
  imported = await ok(importPackage(target, exported.bytes, { validate_checksum: 'true' }));
  expect(positionOf(imported)).toBe(before + 1);
  expect(imported.body).toMatchObject({ success: true, status_code: 200, data: { status: 'success', warnings: [] } });
  expect(imported.data.results).toMatchObject({
    app: { created: true, updated: false },
    datatables: { created: 3, updated: 0, skipped: 0 },
    policies: { created: 4, updated: 0, skipped: 0 },
    storage: { buckets_created: 2, buckets_updated: 0, files_imported: 3, files_failed: 0 },
    frontend_workers: { created: 1, updated: 0, builds_deployed: 1 },
  });
});

test('there its policies give the same decisions, and its saved query runs', async () => {
  for (const [admin, own] of [
    [source, app],
    [target, copy],
  ]) {
    await ok(own.rows('posts').post('', [{ owner: 'ann' }, { owner: 'ann', draft: true }, { owner: 'zed' }]));
    const seen = {};
    for (const [username, role] of [['ann'], ['ed', 'editor'], ['max', 'manager']]) {
      const theirs = (await createUser(admin, { username, role_slugs: role ? [`${app.slug}-${role}`] : [] })).in(own);
      const counted = await theirs.api.post('analytics/queries/count/execute/');
      seen[username] = [
        (await theirs.rows('posts').get()).data.map((row) => row.id),
        (await bucketIn(theirs, 'media').download('ann/photo.png')).status,
        counted.data ?? counted.status,
      ];
    }
    expect(seen).toEqual({ ann: [[1, 2], 403, 403], ed: [[1, 3], 200, 403], max: [[1, 3], 200, [{ count: 3 }]] });
  }
});

test('its files have the same bytes, and its site is served on a temporary subdomain', async () => {
  for (const [path, content] of Object.entries(FILES)) {
    expect((await bucketIn(copy, 'media').download(path)).bytes.equals(Buffer.from(content))).toBe(true);
  }
  const worker = (await target.get('/api/frontend_workers/admin-portal/')).data;
  expect(worker.subdomain).toBe(`admin-portal-${worker.uuid.slice(0, 6)}`);
  expect((await visit(server.url, (await copy.api.get('settings/')).data.default_frontend_worker_url)).text).toBe(
    '<h1>Blog</h1>',
  );
  expect((await copy.rows('writers_edges').get()).data).toEqual([]);
  expect((await copy.api.post('functions/notify/execute/')).body.message).toContain('needs the credential');
});

test('exporting it from there gives the same module contents, also after a rebuild', async () => {
  await ok(target.post('/api/projections/rebuild/', {}));
  const again = await unzip((await exportPackage(copy)).bytes);
  for (const path of Object.keys(files).filter((name) => name !== 'manifest.json')) {
    expect(again[path].toString('latin1'), path).toBe(files[path].toString('latin1'));
  }
  expect(json(again['manifest.json']).modules).toEqual(json(files['manifest.json']).modules);
});

test('a second import changes nothing, and leaves real secrets and credentials alone', async () => {
  const secret = target.at(`/api/secrets/MAIL/?app=${app.slug}`);
  expect((await secret.get()).data.value).toBe(PLACEHOLDER);
  await ok(secret.put('', { value: 'real' }));
  await ok(copy.api.patch('functions/notify/', { auth_config: { type: 'bearer', token: 'real' } }));
  for (const admin of [target, source]) {
    const reply = await ok(importPackage(admin, exported.bytes));
    expect(await eventsOf(admin, reply)).toEqual(['ImportJobEnded']);
    expect(reply.data).toMatchObject({
      change_count: 0,
      results: { app: { updated: true }, datatables: { created: 0, updated: 3 } },
    });
  }
  expect((await secret.get()).data.value).toBe('real');
  expect((await copy.api.get('functions/notify/')).data.has_credential).toBe(true);
});

test("a column's data is dropped only when that is asked for", async () => {
  const tables = json(files['datatables/metadata.json']);
  const posts = tables.find(({ name }) => name === 'posts');
  posts.json_schema.fields = posts.json_schema.fields.filter(({ name }) => name !== 'draft');
  tables.push({
    name: 'likes',
    json_schema: {
      fields: [{ name: 'post_id', type: 'integer' }],
      foreignKeys: [refersTo(['post_id'], 'posts', ['id'])],
    },
  });
  const policies = json(files['policies/metadata.json']);
  policies.find(({ name }) => name === 'posts').rules.splice(1, 1);
  const changed = {
    'datatables/metadata.json': JSON.stringify(tables),
    'policies/metadata.json': JSON.stringify(policies),
  };
  const bytes = await zipOf({ ...files, ...changed });

  const refused = await importPackage(target, bytes);
  expect([refused.status, refused.body.message]).toEqual([409, expect.stringContaining('allow_data_loss')]);
  expect((await copy.table('likes').get()).status).toBe(404);
  expect((await copy.rows('posts').get('2/')).data.draft).toBe(true);
  const { data } = await ok(importPackage(target, bytes, { allow_data_loss: 'true' }));
  expect(data.results.datatables).toMatchObject({ created: 1, updated: 3 });
  expect((await copy.rows('posts').get('2/')).data).toEqual({ id: 2, writer_id: null, owner: 'ann' });
  await ok(copy.rows('likes').post('', { post_id: 2 }));
  expect((await copy.rows('likes').post('', { post_id: 99 })).status).toBe(409);
});

test('a copy under another slug gets a worker of its own, and shadows no secret of the site', async () => {
  await ok(source.post('/api/secrets/', { key: 'MAIL', value: 'of the site' }));
  const { data } = await ok(
    importPackage(source, await edited('manifest.json', (manifest) => (manifest.package.app_slug = 'twin'))),
  );
  expect(data.warnings.join('\n')).toContain("this worker is 'admin-portal-twin'");
  expect((await source.get('/api/secrets/MAIL/', { app: 'twin' })).data.value).toBe('of the site');
  expect((await source.get('/api/frontend_workers/admin-portal/')).data.app).toBe(app.slug);
});

test('options leave modules out, but not the secrets that queries name', async () => {
  const config = (await app.api.get('packages/export-config/')).data;
  expect([config.order.length, config.always_included]).toEqual([8, ['app', 'tags']]);
  const none = Object.fromEntries(config.order.map((key) => [key, false]));
  const { bytes } = await exportPackage(app, { ...none, include_analytics: true, include_policies: true });
  const few = await unzip(bytes);
  expect(Object.keys(json(few['manifest.json']).modules)).toEqual(['app', 'secrets', 'policies', 'analytics', 'tags']);
  expect(json(few['secrets/metadata.json']).map(({ key }) => key)).toEqual(['WAREHOUSE']);
  const { data } = await ok(importPackage((await createSite(await adminOf(server))).admin, bytes));
  expect(data.results.policies).toEqual({ created: 3, updated: 0, skipped: 1 });
  expect((await app.api.post('packages/', { include_rows: true })).status).toBe(400);
});

test('the latest package is stored, and is made when there is none', async () => {
  const fresh = await createApp(source);
  expect((await fresh.api.get()).data.package_info).toEqual({
    has_package: false,
    generated_at: null,
    download_url: null,
  });
  const first = await fetchBytes(fresh.api, 'packages/1');
  expect(first.headers.get('content-disposition')).toBe(`attachment; filename="${fresh.slug}_package_v1.zip"`);
  const { download_url: url } = (await fresh.api.get()).data.package_info;
  expect((await fetchBytes(source, url)).bytes).toEqual(first.bytes);
  const later = await exportPackage(fresh, { include_storage: false });
  expect((await fetchBytes(source, url)).bytes).toEqual(later.bytes);
  expect((await fresh.api.get('packages/2')).status).toBe(404);

  const uuid = later.headers.get('x-export-job-uuid');
  expect((await fresh.api.get('packages/', { status: 'completed', page_size: 1 })).body).toMatchObject({
    total: 2,
    page: 1,
    data: [{ uuid }],
  });
  expect((await fresh.api.get(`packages/${uuid}/`)).data).toMatchObject({
    artifact_size: later.bytes.length,
    export_options: { include_storage: false },
  });
});

test('import jobs are filtered, and keep their manifest and results', async () => {
  const jobs = target.at('/api/apps/imports/jobs/');
  const total = async (query) => (await ok(jobs.get('', query))).body.total;
  expect([
    await total({ is_dry_run: true }),
    await total({ status: 'failed' }),
    await total({ target_app_slug: 'other' }),
  ]).toEqual([1, 1, 0]);
  expect((await jobs.get(`${imported.data.job_uuid}/`)).data).toMatchObject({
    status: 'completed',
    target_app_slug: app.slug,
    manifest: json(files['manifest.json']),
    results: imported.data.results,
  });
});

test("tables that lead to another app's are skipped, and listed", async () => {
  const linked = await createApp(source, {
    own: { fields: [id] },
    near: {
      fields: [id, { name: 'post_id', type: 'integer' }],
      primaryKey: ['id'],
      foreignKeys: [refersTo(['post_id'], `${app.slug}:posts`, ['id'])],
    },
    far: { fields: [{ name: 'near_id', type: 'integer' }], foreignKeys: [refersTo(['near_id'], 'near', ['id'])] },
  });
  await ok(linked.api.post('datatables/import-reference/', { app: app.slug, table: 'writers', name: 'people' }));
  const { bytes } = await exportPackage(linked);
  const { count, skipped_references: skipped } = json((await unzip(bytes))['manifest.json']).modules.datatables;
  expect([count, skipped.map(({ name }) => name).sort()]).toEqual([1, ['far', 'near', 'people']]);
  await ok(importPackage(target, bytes));
});

test('datastores, personal fields and references to users, files and edges arrive as they were', async () => {
  const odd = await createApp(source, {
    nodes: { fields: [id], primaryKey: ['id'], graph: { enabled: true, types: [{ name: 'knows' }] } },
    people: {
      fields: [{ name: 'user' }, { name: 'photo', type: 'integer' }, { name: 'phone', 'x-personal': true }],
      foreignKeys: [refersTo(['user'], 'auth_user', ['id']), refersTo(['photo'], 'storage_objects', ['id'])],
      'x-subject': 'user',
    },
  });
  const json_schema = {
    fields: [{ name: 'edge', type: 'integer' }],
    foreignKeys: [refersTo(['edge'], 'nodes_edges', ['id'])],
  };
  await ok(odd.api.post('datatables/', { name: 'about', json_schema }));
  await ok(odd.api.post('datastores/', { name: 'drafts' }));
  await savePolicy(odd, tablePolicy('nodes', [allow(['read'], 'R.attr.id < 5')]));
  const { bytes } = await exportPackage(odd);
  await ok(importPackage(target, bytes));
  expect((await ok(importPackage(target, bytes))).data.change_count).toBe(0);

  const there = appAt(target, odd.slug);
  const [ours, theirs] = [await unzip(bytes), await unzip((await exportPackage(there)).bytes)];
  expect(json(theirs['datatables/metadata.json'])).toEqual(json(ours['datatables/metadata.json']));
  await ok(there.api.post('datastores/drafts/data/', { anything: 1 }));
  expect((await there.rows('about').post('', { edge: 1 })).status).toBe(409);
});
