import { createHash } from 'node:crypto';
import { describe, expect, inject, test } from 'vitest';
import { createApp, ok, positionOf, PROVIDERS } from '../support/api.js';
import { field, refersTo } from '../support/descriptors.js';
import { sql } from '../support/sql.js';
import { loadApp, sharedAdmin } from './queries/fixture.js';

const id = field('id', 'integer');
const keyed = (fields, more = {}) => ({ fields: [id, ...fields], primaryKey: ['id'], ...more });
const unique = { constraints: { unique: true } };
const required = { constraints: { required: true } };
/** Text that PostgreSQL cannot compress. */
const noise = (length) => createHash('shake256', { outputLength: length }).digest('base64').slice(0, length);

describe.each(PROVIDERS)('%s', (provider) => {
  /** One table, `things`, beside any others. */
  async function things(schema, rows, others = {}) {
    const { app } = await loadApp(provider, { ...others, things: { schema, rows } });
    const data = app.rows('things');
    const read = async (query?) => (await ok(data.get('', query))).data;
    return {
      app,
      data,
      read,
      change: (json_schema, query = '') => app.table('things').patch(query, { json_schema }),
      /** Also after a rebuild. */
      async expectRows(expected) {
        expect(await read()).toEqual(expected);
        await app.rebuild();
        expect(await read()).toEqual(expected);
      },
    };
  }

  test('renaming and retyping a filled field keeps its values', async () => {
    const t = await things(keyed([field('cost')]), [
      { cost: '987654321987654.54321' },
      { cost: '10' },
      { cost: '9' },
      { cost: '' },
    ]);
    const hash = (await t.app.table('things').get()).data.schema_hash;
    const next = keyed([field('price', 'number', { 'x-rename-from': 'cost' })]);
    const { data } = await ok(t.change(next));
    expect(data.schema_hash).not.toBe(hash);
    expect(data.plan.operations).toEqual([
      { operation: 'rename_field', field: 'price', from: 'cost' },
      { operation: 'retype_field', field: 'price', from: 'string', to: 'number' },
    ]);
    const sorted =
      '[{"id":3,"price":9},{"id":2,"price":10},{"id":1,"price":987654321987654.54321},{"id":4,"price":null}]';
    expect((await t.data.get('?ordering=price')).text).toContain(sorted);
    await t.app.rebuild();
    expect((await t.data.get('?ordering=price')).text).toContain(sorted);
    expect((await t.data.patch('2/', {})).data).toEqual({ id: 2, price: 10 });

    await ok(t.change(next));
    const operations = (await ok(t.app.table('things').get('operations/'))).data;
    expect(operations.map(({ operation }) => operation)).toEqual(['create', 'materialize', 'alter']);
    expect(operations[2].steps).toEqual(data.plan.operations);
  });

  test('two fields swap names, and foreign keys to a renamed key follow it', async () => {
    const t = await things(keyed([field('a'), field('b')]), [{ a: 'x', b: 'y' }]);
    const notes = keyed([field('thing_id', 'integer')], { foreignKeys: [refersTo('thing_id', 'things')] });
    await ok(t.app.api.post('datatables/', { name: 'notes', json_schema: notes }));
    const from = (name) => ({ 'x-rename-from': name });
    await ok(
      t.change({
        fields: [field('n', 'integer', from('id')), field('a', 'string', from('b')), field('b', 'string', from('a'))],
        primaryKey: 'n',
      }),
    );
    expect(await t.read()).toEqual([{ n: 1, a: 'y', b: 'x' }]);
    expect((await t.app.table('notes').get()).data.json_schema.foreignKeys[0].reference.fields).toEqual(['n']);
    expect((await t.app.rows('notes').post('', { thing_id: 1 })).status).toBe(201);

    const refused = await t.change({ fields: [field('n'), field('a'), field('b')], primaryKey: 'n' });
    expect([refused.status, refused.body.message]).toEqual([409, expect.stringContaining('foreign key (thing_id)')]);
  });

  test('a value that the new type cannot hold needs consent, and stays whole in history', async () => {
    const t = await things(keyed([field('n')]), [{ n: 'old' }, { n: 'many' }]);
    const before = positionOf(await ok(t.data.post('', { n: '3' })));
    await ok(t.data.patch('1/', { n: '1' }));
    const next = keyed([field('n', 'integer')]);
    const loss = {
      table: 'things',
      field: 'n',
      message: 'must be an integer',
      count: 1,
      examples: [{ id: 2, value: 'many' }],
    };

    const commits = (await t.app.commits()).length;
    expect((await ok(t.change(next, '?dry_run=true'))).data).toMatchObject({ can_apply: false, data_loss: [loss] });
    expect((await ok(t.change(next, '?dry_run=true&allow_data_loss=true'))).data.can_apply).toBe(true);
    const refused = await t.change(next);
    expect([refused.status, refused.data.data_loss]).toEqual([409, [loss]]);
    expect(refused.body.message).toContain('allow_data_loss=true');
    expect(await t.app.commits()).toHaveLength(commits);

    await ok(t.change(next, '?allow_data_loss=true'));
    await t.expectRows([
      { id: 1, n: 1 },
      { id: 2, n: null },
      { id: 3, n: 3 },
    ]);
    expect((await t.read({ as_of: before })).map(({ n }) => n)).toEqual([null, null, 3]);
    expect(await t.read({ as_of: before, n__gt: 0 })).toEqual([{ id: 3, n: 3 }]);
    expect((await t.data.get('1/history/')).data.map(({ after }) => after.n)).toEqual(['old', 1]);
  });

  test('a dropped field that is added again starts empty, and a default fills the rows', async () => {
    const t = await things(keyed([field('a'), field('unused')]), [{ a: 'x' }]);
    await ok(t.change(keyed([field('a')])));
    expect((await t.change(keyed([]))).status).toBe(409);
    await ok(t.app.table('things').put('', { json_schema: keyed([]), allow_data_loss: true }));
    expect((await ok(t.change(keyed([field('a')])))).data.plan.rewrites_rows).toBe(false);
    expect((await t.change(keyed([field('a'), field('b', 'date', required)]), '?allow_data_loss=true')).status).toBe(
      409,
    );
    await ok(t.change(keyed([field('a'), field('b', 'date', { ...required, default: '2024-01-31' })])));
    await ok(t.data.post('', { a: 'y' }));
    await t.expectRows([
      { id: 1, a: null, b: '2024-01-31' },
      { id: 2, a: 'y', b: '2024-01-31' },
    ]);
  });

  test('a tighter rule is refused with a count and examples, until the rows pass it', async () => {
    const t = await things(keyed([field('a')]), [
      { a: 'x' },
      { a: 'x' },
      { a: 'x' },
      { a: 'long' },
      {},
      { a: 'z'.repeat(3000) },
    ]);
    const conflicts = async (more, schema = {}) => {
      const reply = await t.change(keyed([field('a', 'string', more)], schema), '?allow_data_loss=true');
      expect(reply.status).toBe(409);
      return reply.data.conflicts.map(({ count, examples }) => [count, examples[0].id]);
    };
    expect(await conflicts(required)).toEqual([[1, 5]]);
    expect(await conflicts({ constraints: { maxLength: 3 } })).toEqual([[2, 4]]);
    expect(await conflicts({ format: 'email' })).toEqual([[5, 1]]);
    expect(await conflicts({}, { indexes: [{ fields: ['a'] }] })).toEqual([[1, 6]]);
    expect(await conflicts(unique)).toEqual([
      [2, 2],
      [1, 6],
    ]);

    await ok(t.data.delete('?ids=2,3,6'));
    await ok(t.change(keyed([field('a', 'string', unique)])));
    expect((await t.data.post('', { a: 'x' })).status).toBe(409);
    await ok(t.change(keyed([field('a')])));
    expect((await t.data.post('', { a: 'x' })).status).toBe(201);
  });

  test('a required value cannot be lost to a change of type', async () => {
    const t = await things(keyed([field('a', 'string', required)]), [{ a: '1' }, { a: 'x' }, { a: '' }]);
    const { data } = await t.change(keyed([field('a', 'integer', required)]), '?allow_data_loss=true');
    expect(data.conflicts).toMatchObject([{ message: 'is required', count: 2 }]);
  });

  test('values that become equal under the new type break a unique key', async () => {
    const t = await things(keyed([field('a', 'string', unique)]), [{ a: '7' }, { a: '07' }]);
    expect((await t.change(keyed([field('a', 'integer', unique)]))).status).toBe(409);
    await ok(t.data.delete('2/'));
    await ok(t.change(keyed([field('a', 'integer', unique)])));
    expect((await t.data.post('', { a: 7 })).status).toBe(409);
  });

  test('a new foreign key is checked against the rows, and then enforced both ways', async () => {
    const owners = { schema: keyed([]), rows: [{}] };
    const t = await things(keyed([field('owner', 'integer')]), [{ owner: 1 }, { owner: 9 }, { owner: 9 }], { owners });
    const next = keyed([field('owner', 'integer')], { foreignKeys: [refersTo('owner', 'owners')] });
    for (const query of ['?dry_run=true', '']) {
      expect((await t.change(next, query)).data.conflicts).toMatchObject([{ field: 'owner', count: 2 }]);
    }
    await ok(t.data.delete('?ids=2,3'));
    await ok(t.change(next));
    expect((await t.data.post('', { owner: 9 })).status).toBe(409);
    expect((await t.app.rows('owners').delete('1/')).status).toBe(409);
    await ok(t.change(keyed([field('owner', 'integer')])));
    expect((await t.app.rows('owners').delete('1/')).status).toBe(204);
  });

  test('a key and the foreign key to it in the same table change type together', async () => {
    const tree = (type) => ({
      fields: [field('id', type), field('up', type)],
      primaryKey: 'id',
      foreignKeys: [refersTo('up', '')],
    });
    const t = await things(tree('string'), [{ id: '05' }, { id: '7', up: '05' }]);
    await ok(t.change(tree('integer')));
    expect((await t.data.delete('5/')).status).toBe(409);
    expect((await t.data.post('', { up: 7 })).data).toEqual({ id: 8, up: 7 });
  });

  test('the primary key moves, and rows keep their history', async () => {
    const t = await things({ fields: [field('sku')] }, [{ sku: noise(9000) }, { sku: 'b' }]);
    await ok(t.data.patch('1/', { sku: 'a' }));
    await ok(t.change({ fields: [field('sku')], primaryKey: 'sku' }));
    expect((await t.data.get('a/history/')).data.map(({ after }) => after.sku.length)).toEqual([9000, 1]);
    expect((await t.data.post('', { sku: 'b' })).status).toBe(409);

    await ok(t.change(keyed([field('sku')])));
    await ok(t.data.post('', { sku: 'b' }));
    await t.expectRows([
      { id: 1, sku: 'a' },
      { id: 2, sku: 'b' },
      { id: 3, sku: 'b' },
    ]);
    await ok(t.change({ fields: [field('ref', 'string', { format: 'uuid' }), id, field('sku')], primaryKey: 'ref' }));
    const rows = await t.read();
    expect(new Set(rows.map(({ ref }) => ref)).size).toBe(3);
    expect((await t.data.patch(`${rows[0].ref}/`, {})).data).toEqual(rows[0]);
    await t.expectRows(rows);
  });

  test('under a new primary key a live row wins over a deleted one with the same value', async () => {
    const t = await things(keyed([field('sku')]), [{ sku: 'a' }, { sku: 'a' }]);
    await ok(t.data.delete('2/'));
    await ok(t.change({ ...keyed([field('sku')]), primaryKey: 'sku' }));
    expect((await t.data.get('a/history/')).data).toMatchObject([{ after: { id: 1 } }]);
    await ok(t.data.delete('a/'));
    await ok(t.data.post('', { sku: 'a', id: 3 }));
    await t.expectRows([{ id: 3, sku: 'a' }]);
  });

  test('partial and expression unique indexes hold under concurrent writes', async () => {
    const indexes = [
      { name: 'one_email', expression: 'lower(trim(email))', unique: true, where: "gone IS NULL AND email <> 'it''s'" },
      { expression: "meta->>'code'", unique: true },
    ];
    const t = await things(keyed([field('email'), field('gone', 'date'), field('meta', 'object')], { indexes }), [
      { email: 'é@x', gone: '2020-01-01' },
    ]);
    const replies = await Promise.all(['é@x', 'É@X', ' é@X', 'É@x '].map((email) => t.data.post('', { email })));
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
    expect((await t.data.patch('1/', { gone: null })).status).toBe(409);
    await ok(t.data.post('', [{ email: "it's" }, { email: "it's", meta: { code: 1 } }]));
    expect((await t.data.post('', { meta: { code: 1 } })).status).toBe(409);
  });

  test('every type of index is built, used and dropped', async () => {
    const fields = [field('s'), field('at', 'datetime'), field('tags', 'array'), field('meta', 'object')];
    const indexes = [
      { fields: ['s'], type: 'hash' },
      { fields: ['at'], type: 'brin' },
      { fields: ['tags', 's'], type: 'gin' },
      { expression: "meta->'a'->>'b', at DESC" },
      { fields: ['s', 'at'], where: "at >= '2024-01-01' AND s IN ('x', 'y''; --')" },
    ];
    const t = await things(keyed(fields), [
      { s: 'x', at: '2024-06-01T00:00:00Z', tags: ['t'], meta: { a: { b: 1 } } },
      {},
    ]);
    const { id: table } = (await t.app.table('things').get()).data;
    const methods = async () => {
      const text = `SELECT substring(indexdef FROM 'USING (\\w+)') AS method FROM pg_indexes
        WHERE schemaname = 'varve_read_default' AND tablename ~ $1 AND indexname ~ '_[0-9a-f]{12}$' ORDER BY 1`;
      return (await sql(inject('varve').postgresUrl, text, [`_t${table}_s1_rows$`])).map(({ method }) => method);
    };
    await ok(t.change(keyed(fields, { indexes, search_fields: ['s'] })));
    const inPostgres = (wanted) => (provider === 'mongodb' ? [] : wanted);
    expect(await methods()).toEqual(inPostgres(['brin', 'btree', 'btree', 'gin', 'gin', 'hash']));
    expect(await t.read({ tags__acontains: 't', 'meta.a.b': 1, s: 'x', fields: 'id' })).toEqual([{ id: 1 }]);
    await ok(t.change(keyed(fields, { indexes: indexes.slice(0, 1) })));
    expect(await methods()).toEqual(inPostgres(['hash']));
  });

  test('reads and writes go on during a change, and none is lost', async () => {
    const t = await things(
      keyed([field('n')]),
      Array.from({ length: 5000 }, (_, n) => ({ n: String(n) })),
    );
    const progress = { changing: true, written: 0 };
    const keepUp = async (request) => {
      while (progress.changing) await request();
    };
    await Promise.all([
      ok(t.change(keyed([field('n', 'integer', unique)]))).finally(() => (progress.changing = false)),
      keepUp(() => ok(t.data.post('', { n: String(5000 + progress.written++) }))),
      keepUp(async () => expect(['7', 7]).toContain((await ok(t.data.get('8/'))).data.n)),
    ]);
    const count = 5000 + progress.written;
    await expect
      .poll(() => t.read({ _aggregate: 'count(*),sum(n)' }))
      .toEqual([{ count, sum_n: (count * (count - 1)) / 2 }]);
  });

  test('a row that is written while a tighter rule is checked cannot slip past it', async () => {
    const t = await things(
      keyed([field('a')]),
      Array.from({ length: 6000 }, () => ({ a: 'x' })),
    );
    const tighter = keyed([field('a', 'string', { constraints: { maxLength: 1 } })]);
    const change = t.change(tighter);
    // The first row has been read by the time that a few other writes are through.
    for (const row of [2, 3]) await ok(t.data.patch(`${row}/`, { a: 'y' }));
    const write = await t.data.patch('1/', { a: 'long' });
    expect([
      [409, 200],
      [200, 400],
    ]).toContainEqual([(await change).status, write.status]);
  });

  test('a row that is written while a new type is checked cannot slip past it', async () => {
    const t = await things(
      keyed([field('a')]),
      Array.from({ length: 6000 }, () => ({ a: '1' })),
    );
    const change = t.change(keyed([field('a', 'integer')]));
    for (const row of [2, 3]) await ok(t.data.patch(`${row}/`, { a: '2' }));
    const write = await t.data.patch('1/', { a: 'word' });
    expect([
      [409, 200],
      [200, 400],
    ]).toContainEqual([(await change).status, write.status]);
  });

  test('rows written before and after a change of type are judged alike by later commands', async () => {
    const t = await things(
      keyed([field('n'), field('gone')]),
      Array.from({ length: 4500 }, (_, n) => ({ n: String(n % 100) })),
    );
    const fields = [field('n', 'integer'), field('added', 'string', { default: 'old' })];
    await ok(t.change(keyed(fields)));
    await ok(
      t.data.post('', [
        { n: 9, added: null },
        { n: 10, added: null },
      ]),
    );
    expect((await t.data.patch('1/', {})).data).toEqual({ id: 1, n: 0, added: 'old' });
    expect((await t.data.delete('?filter={"n__lt":10}')).body.deleted_count).toBe(451);
    expect((await t.data.delete('?filter={"added":"old","n__gt":10}')).body.deleted_count).toBe(89 * 45);
    expect((await t.data.post('2/restore/')).data).toEqual({ id: 2, n: 1, added: 'old' });
  });

  test('validate reports on rows and stores none', async () => {
    const t = await things(keyed([field('a', 'integer', unique)]), [{ a: 1 }]);
    const validate = async (body) => (await ok(t.app.table('things').post('validate/', body))).data;
    expect(await validate({ a: 2 })).toEqual({ valid: true, row_count: 1, errors: [] });
    expect((await validate([{ a: 2 }, { a: 'x' }])).errors).toEqual([
      { row: 1, field: 'a', message: 'must be an integer' },
    ]);
    expect(await validate({ data: [{ a: 1 }] })).toMatchObject({ valid: false, errors: [{ row: 0, field: 'a' }] });
    expect(await t.read()).toHaveLength(1);
  });
});

test('a new field takes over the undeclared values of its name', async () => {
  const { app, rows } = await loadApp('jsonb', {
    things: { schema: keyed([]), rows: [{ size: '4', other: 1 }, { size: 'big' }] },
  });
  const change = (query) => app.table('things').patch(query, { json_schema: keyed([field('size', 'integer')]) });
  expect((await change('')).data.data_loss).toMatchObject([{ field: 'size', count: 1 }]);
  await ok(change('?allow_data_loss=true'));
  expect(await rows('things')).toEqual([
    { id: 1, size: 4, other: 1 },
    { id: 2, size: null },
  ]);
});

test('a faulty schema is a 400, and marking a field personal warns', async () => {
  const app = await createApp(await sharedAdmin(), { things: keyed([field('a')]) });
  const change = (a) => app.table('things').patch('', { json_schema: keyed([a]) });
  expect((await change(field('b', 'string', { 'x-rename-from': 'c' }))).body.message).toContain("no field 'c'");
  expect((await change(field('a', 'money'))).status).toBe(400);
  expect((await change(field('a', 'string', { 'x-personal': true }))).data.plan.warnings).toEqual([
    expect.stringContaining('stay in the log'),
  ]);
});

test('the widest and longest rows that are accepted do project', async () => {
  const names = Array.from({ length: 990 }, (_, n) => `c${n}`);
  const types = ['string', 'integer', 'number', 'object'];
  const values = [() => noise(20), () => 1, () => 123456.789, () => ({ a: 1 })];
  const schema = keyed(
    names.map((name, n) => field(name, types[n % 4])),
    { indexes: [{ fields: ['c0', 'c1', 'c2'] }] },
  );
  const app = await createApp(await sharedAdmin(), { wide: schema });
  const statuses = new Set();
  for (let count = 300; count <= 990; count += 30) {
    const row = Object.fromEntries(names.slice(0, count).map((name, n) => [name, values[n % 4]!()]));
    statuses.add((await app.rows('wide').post('', { ...row, c0: noise(2048) })).status);
  }
  expect([...statuses]).toEqual([201, 400]);
});
