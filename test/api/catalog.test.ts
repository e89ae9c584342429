import pg from 'pg';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { adminOf, createApp, ok, uniqueName, type Api } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const id = { name: 'id', type: 'integer' };
const plain = { fields: [id, { name: 'title', type: 'string' }], primaryKey: ['id'] };

function referringTo(...resources: string[]) {
  return {
    fields: [id, ...resources.map((_, index) => ({ name: `ref${index}`, type: 'integer' }))],
    primaryKey: ['id'],
    foreignKeys: resources.map((resource, index) => ({
      fields: [`ref${index}`],
      reference: { resource, fields: ['id'] },
    })),
  };
}

const namesOf = (reply) => reply.data.map(({ name }) => name);

describe('an app', () => {
  test('gets a slug from its name, and is listed, changed and soft-deleted', async () => {
    const mark = uniqueName('x');
    const created = await admin.post('/api/apps/', { name: `Café Menu ${mark}`, description: 'Dishes' });
    const slug = `cafe-menu-${mark}`;
    const shown = { slug, description: 'Dishes', datasource_count: 0, table_count: 0, is_active: true };
    expect(created).toMatchObject({ status: 201, body: { ...shown, id: expect.any(Number), data: shown } });
    expect((await admin.post('/api/apps/', { name: 'Other', slug })).status).toBe(409);

    await ok(admin.patch(`/api/apps/${slug}/`, { description: 'Drinks' }));
    expect((await admin.get('/api/apps/', { search: mark })).data).toMatchObject([{ slug, description: 'Drinks' }]);

    expect((await admin.delete(`/api/apps/${slug}/`)).status).toBe(204);
    expect((await admin.get(`/api/apps/${slug}/`)).status).toBe(404);
    expect((await admin.get('/api/apps/', { search: mark })).data).toEqual([]);
    expect((await admin.get('/api/apps/', { search: mark, include_deleted: 'True' })).data).toMatchObject([
      { is_active: false },
    ]);
    expect((await admin.post('/api/apps/', { name: 'Again', slug })).status).toBe(201);
  });

  test.each([{}, { name: '' }, { name: '日本' }, { name: 'a', slug: 'A b' }, { name: 'imports' }, { name: 'a\0' }])(
    'is not made from %j',
    async (body) => expect((await admin.post('/api/apps/', body)).status).toBe(400),
  );
});

describe('datasources and tables', () => {
  test('are created, listed across datasources, counted and deleted', async () => {
    const { api, slug, rows } = await createApp(admin);
    await ok(api.post('datasources/', { name: 'Main', provider_type: 'flat_table' }));
    await ok(api.post('datasources/', { name: 'Loose', slug: 'docs', provider_type: 'jsonb' }));
    const created = await api.post('datasources/main/datatables/', { name: 'books', json_schema: plain });
    expect(created).toMatchObject({
      status: 201,
      body: { is_materialized: true, json_schema: plain, physical_table_name: `${slug.replace('-', '_')}_books` },
    });
    expect(created.body.schema_hash).toMatch(/^[0-9a-f]{64}$/);
    await ok(api.post('datasources/docs/datatables/', { name: 'notes', json_schema: plain }));
    expect((await api.post('datasources/docs/datatables/', { name: 'books', json_schema: plain })).status).toBe(409);
    await ok(rows('books').post('', [{}, {}]));
    await ok(rows('notes').post('', {}));

    expect(namesOf(await api.get('datatables/'))).toEqual(['books', 'notes']);
    expect(namesOf(await api.get('datatables/?datasource=docs'))).toEqual(['notes']);
    expect(namesOf(await api.get('datasources/main/datatables/'))).toEqual(['books']);
    expect((await api.get('datatables/?page_size=1&page=2')).body).toMatchObject({
      total: 2,
      data: [{ name: 'notes' }],
    });
    expect((await api.get('datasources/main/datatables/books/schema/')).data).toEqual(plain);
    expect((await api.get('datasources/main/datatables/notes/')).status).toBe(404);
    expect((await api.get('stats/')).data).toMatchObject({ datasource_count: 2, table_count: 2, row_count: 3 });
    expect((await api.get('datatables/stats/')).data.tables_by_provider).toMatchObject({ flat_table: 1, jsonb: 1 });
    expect((await api.get('datasources/docs/stats/')).data).toMatchObject({ table_count: 1, row_count: 1 });

    await ok(api.patch('datasources/docs/', { name: 'Documents' }));
    expect((await api.get('datasources/docs/')).data.name).toBe('Documents');
    await ok(api.delete('datasources/docs/'));
    expect((await rows('notes').get()).status).toBe(404);
    await ok(api.delete('datasources/main/datatables/books/'));
    await ok(api.post('datatables/', { name: 'books', json_schema: plain }));
    expect((await rows('books').get()).data).toEqual([]);
  });

  test('keep their rows and references through a rename', async () => {
    const app = await createApp(admin, { a: plain, b: referringTo('a') });
    await ok(app.rows('a').post('', { title: 'kept' }));
    await ok(app.table('a').patch('', { name: 'c' }));
    expect((await app.rows('c').get()).data).toEqual([{ id: 1, title: 'kept' }]);
    expect((await app.table('b').get('schema/')).data.foreignKeys[0].reference.resource).toBe('c');
  });

  test('are not deleted while another table refers to them', async () => {
    const first = await createApp(admin, { a: plain });
    const second = await createApp(admin, { b: referringTo(`${first.slug}:a`) });
    expect((await first.table('a').delete()).body.message).toContain(`${second.slug}:b`);
    expect((await first.api.delete()).status).toBe(409);
    await ok(second.api.delete());
    expect((await first.api.delete()).status).toBe(204);
  });

  test('need a setting for MongoDB', async () => {
    const { api } = await createApp(admin);
    const { status, body } = await api.post('datasources/', { name: 'm', provider_type: 'mongodb' });
    expect([status, body.message]).toEqual([400, expect.stringContaining('VARVE_MONGODB_URL')]);
  });

  test('can be read, but not written, in SQL under their physical names, however long', async () => {
    const [first, second] = [`${'t'.repeat(69)}1`, `${'t'.repeat(69)}2`] as [string, string];
    const app = await createApp(admin, { [first]: plain, [second]: plain }, 'jsonb');
    const sql = new pg.Client(inject('varve').postgresUrl);
    await sql.connect();
    try {
      for (const name of [first, second]) {
        await ok(app.rows(name).post('', { title: name, extra: 1 }));
        const view = `varve_read_default."${(await app.table(name).get()).data.physical_table_name}"`;
        expect((await sql.query(`SELECT * FROM ${view}`)).rows).toEqual([
          { id: '1', title: name, _undeclared: { extra: 1 } },
        ]);
        await expect(sql.query(`DELETE FROM ${view}`)).rejects.toThrow('cannot delete from view');
      }
    } finally {
      await sql.end();
    }
  });
});

describe('create_schema', () => {
  const resources = [
    { name: 'loans', schema: referringTo('books', 'readers') },
    { name: 'books', schema: referringTo('readers'), provider_type: 'jsonb', title: 'Books' },
    { name: 'readers', schema: plain },
  ];

  test('creates tables in the order of their references, and materializes only when asked', async () => {
    const app = await createApp(admin);
    const { status, body } = await app.api.post('datatables/create_schema/', { resources });
    expect([status, body]).toMatchObject([201, { created_count: 3, error_count: 0, errors: [], materialized: false }]);
    expect(body.created_tables).toMatchObject([
      { name: 'readers', provider_type: 'flat_table', is_materialized: false, field_count: 2 },
      { name: 'books', provider_type: 'jsonb' },
      { name: 'loans', field_count: 3 },
    ]);
    expect((await app.rows('books').post('', {})).body).toMatchObject({
      status_code: 409,
      message: expect.stringContaining('/materialize/'),
    });
    await ok(app.table('books').post('materialize/'));
    expect(namesOf(await app.api.get('datatables/?is_materialized=true'))).toEqual(['readers', 'books']);
    expect((await app.rows('books').post('', {})).status).toBe(201);
  });

  test('takes back what the schemas route gives', async () => {
    const [first, second] = [await createApp(admin), await createApp(admin)];
    await ok(first.api.post('datatables/create_schema/', { resources }));
    const exported = (await first.api.get('datatables/schemas/')).body;
    await ok(second.api.post('datatables/create_schema/?materialize=true', exported));
    expect((await second.api.get('datatables/schemas/')).body.resources).toEqual(exported.resources);
  });

  test('creates what it can, and says why not the rest', async () => {
    const app = await createApp(admin, { books: plain });
    const faulty = [
      { schema: plain },
      { name: 'bad', schema: { fields: [{ name: 'a', type: 'colour' }] } },
      { name: 'orphan', schema: referringTo('bad') },
    ];
    const { body } = await app.api.post('datatables/create_schema/', { resources: [...resources, ...faulty] });
    expect(body.created_tables.map(({ name }) => name)).toEqual(['readers', 'loans']);
    expect(body.errors).toEqual([
      { resource_index: 1, table_name: 'books', error: "DataTable with name 'books' already exists for this app" },
      { resource_index: 3, table_name: null, error: 'Resource must have a name' },
      { resource_index: 4, table_name: 'bad', error: expect.stringContaining('Invalid Frictionless schema') },
      { resource_index: 5, table_name: 'orphan', error: expect.stringContaining("'bad'") },
    ]);
    expect((await app.api.post('datatables/create_schema/', { resources: faulty })).body).toMatchObject({
      status_code: 400,
      error_count: 3,
    });
    expect((await app.api.post('datatables/create_schema/', {})).body.message).toBe(
      'Data Package must contain at least one resource',
    );
  });

  test('refuses more tables than one transaction of a read model could build', async () => {
    const many = Array.from({ length: 501 }, (_, index) => ({ name: `t${index}`, schema: plain }));
    const { body } = await (
      await createApp(admin)
    ).api.post('datatables/create_schema/?materialize=true', { resources: many });
    expect(body).toMatchObject({ status_code: 413, message: expect.stringContaining('VARVE_MAX_COMMIT_TABLES') });
  });

  test('creates tables that refer to each other', async () => {
    const app = await createApp(admin, { hens: referringTo('eggs'), eggs: referringTo('hens') });
    const operations = ['hens', 'eggs'].map((table) => ({ op: 'create', table, data: { id: 1, ref0: 1 } }));
    expect((await app.api.post('transactions/', { operations })).status).toBe(200);
    expect((await app.rows('eggs').post('', { ref0: 2 })).status).toBe(409);
  });
});
