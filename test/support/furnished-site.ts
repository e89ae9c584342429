import { allow, createSite, createUser, savePolicy, tablePolicy } from './access.js';
import { appAt, ok, type Api } from './api.js';
import { createBucket } from './buckets.js';
import { formOf, zipOf } from './uploads.js';

const id = { name: 'id', type: 'integer' };
const TABLES = {
  owners: { fields: [id, { name: 'name', type: 'string' }], primaryKey: 'id' },
  thing: {
    fields: [
      id,
      { name: 'name', type: 'string' },
      { name: 'price', type: 'number' },
      { name: 'details', type: 'object' },
      { name: 'owner_id', type: 'integer' },
    ],
    primaryKey: 'id',
    foreignKeys: [{ fields: 'owner_id', reference: { resource: 'owners', fields: 'id' } }],
    search_fields: ['name'],
    hierarchy: true,
  },
};

/** A tenant with an app that has one of everything, each named `thing`. */
export async function furnishedSite(operator: Api, provider = 'flat_table') {
  const site = await createSite(operator);
  const { api: admin } = await createUser(site.admin, { is_superuser: true });
  const name = 'thing';
  await ok(admin.post('/api/apps/', { name }));
  const app = appAt(admin, name);
  await ok(app.api.post('datasources/', { name, provider_type: provider }));
  for (const [table, json_schema] of Object.entries(TABLES))
    await ok(app.api.post('datatables/', { name: table, json_schema, datasource: name }));
  await ok(app.rows('owners').post('', { name: 'Ann' }));
  const rows = [1, 2, 3].map((n) => ({ name: `Thing ${n}`, price: n / 2, details: { n }, owner_id: 1 }));
  await ok(app.rows(name).post('', rows));
  await ok(app.table(name).post('edges/', { from_id: 2, to_id: 1, type: 'parent' }));
  await ok(app.api.post('datastores/', { name: 'notes' }));
  await ok(app.api.post('datastores/notes/data/', { text: 'A note' }));

  await createUser(admin, { username: name });
  await ok(admin.post('/api/roles/', { name }));
  await ok(app.api.post('roles/', { name }));
  await savePolicy(app, tablePolicy(name, [allow(['read'], 'R.attr.price > 0')]));

  await ok(admin.post('/api/secret-types/', { name }));
  await ok(admin.post('/api/secrets/', { key: name, value: 'hush', secret_type: 'api-key', tags: [name] }));
  await ok((await createBucket(app, name)).upload({ [name]: 'Some text' }));
  await ok(
    app.api.post('analytics/queries/', { name, connection_type: 'internal', query_text: 'SELECT * FROM thing' }),
  );
  await ok(app.api.post('functions/', { name, execution_mode: 'app', code: 'def main(): pass' }));
  await ok(admin.post('/api/frontend_workers/', formOf({ name, app: name }, await zipOf({ 'index.html': 'Hello' }))));
  return { url: site.url, admin, app };
}
