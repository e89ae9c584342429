import { beforeAll, describe, expect, inject, test } from 'vitest';
import { adminOf, createApp, ok, positionOf, PROVIDERS, queryString, type Api } from '../support/api.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const people = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'email', type: 'string', format: 'email', constraints: { required: true, unique: true } },
    { name: 'age', type: 'integer', constraints: { minimum: 0 } },
    { name: 'fed', type: 'boolean', default: false },
  ],
  primaryKey: ['id'],
};
const person = (name: string, more = {}) => ({ email: `${name}@example.com`, ...more });

describe.each(PROVIDERS)('rows on %s', (provider) => {
  async function peopleTable() {
    const app = await createApp(admin, { people }, provider);
    return { app, rows: app.rows('people') };
  }

  test('are created, changed and deleted, and each write can be read at once', async () => {
    const { app, rows } = await peopleTable();
    const created = await rows.post('', person('a', { age: 3 }));
    expect([created.status, created.data]).toEqual([201, { id: 1, email: 'a@example.com', age: 3, fed: false }]);
    expect((await rows.get('1/')).data).toEqual(created.data);

    const changed = await rows.patch('1', { age: null, fed: true });
    expect(changed.data).toEqual({ id: 1, email: 'a@example.com', age: null, fed: true });
    expect(positionOf(changed)).toBeGreaterThan(positionOf(created));
    expect((await rows.get()).data).toEqual([changed.data]);

    expect((await rows.delete('1/')).status).toBe(204);
    for (const gone of [rows.get('1/'), rows.patch('1/', { age: 1 }), rows.delete('1/'), rows.patch('x/', {})]) {
      expect((await gone).body).toMatchObject({ status_code: 404, message: expect.stringContaining('not found') });
    }
    const events = (await app.commits()).slice(-3).map((commit) => commit.events.map((event) => event.type));
    expect(events).toEqual([['RowCreated'], ['RowUpdated'], ['RowDeleted']]);
  });

  test('get their defaults for keys that are left out, and not for nulls', async () => {
    const { rows } = await peopleTable();
    const { data } = await rows.post('', [person('a', { fed: true }), person('b'), person('c', { fed: null })]);
    expect(data.map((row) => [row.id, row.fed])).toEqual([
      [1, true],
      [2, false],
      [3, null],
    ]);
    expect((await rows.get()).data).toEqual(data);
  });

  test('get generated keys above every key that the table has held', async () => {
    const { rows } = await peopleTable();
    await ok(rows.post('', '{"id": 9007199254740993, "email": "a@example.com"}'));
    await ok(rows.delete('9007199254740993/'));
    expect((await rows.post('', person('b'))).text).toContain('"id":9007199254740994,');
    await ok(rows.post('', '{"id": 9223372036854775807, "email": "c@example.com"}'));
    expect((await rows.post('', person('d'))).body).toMatchObject({
      status_code: 409,
      errors: { id: [expect.any(String)] },
    });
  });

  test('in a bad bulk request are all named, and nothing is appended', async () => {
    const { app, rows } = await peopleTable();
    const before = await app.commits();
    const { status, body } = await rows.post('', [person('a'), { age: 'old' }, person('c', { age: -1 }), 7, {}]);
    expect(status).toBe(400);
    expect(body.problems.map(({ row, field }) => [row, field])).toEqual([
      [1, 'age'],
      [1, 'email'],
      [2, 'age'],
      [3, undefined],
      [4, 'email'],
    ]);
    expect(body.message).toContain("row 1, field 'age'");
    expect(await app.commits()).toEqual(before);
    expect((await rows.post('', person('a'))).data.id).toBe(1);
  });

  test.each(['"a\\u0000b"', '"\\ud800"'])('with the text %s are refused by field', async (text) => {
    const app = await createApp(admin, { notes: { fields: [{ name: 's', type: 'string' }] } }, provider);
    expect((await app.rows('notes').post('', `{"s":${text}}`)).body).toMatchObject({
      status_code: 400,
      errors: { s: [expect.any(String)] },
    });
    await ok(app.rows('notes').post('', { s: '\\u0000 \n \' " \\' }));
    expect((await app.rows('notes').get()).data).toEqual([{ _id: 1, s: '\\u0000 \n \' " \\' }]);
  });

  test('keep their unique values unique, but may swap them in one request', async () => {
    const { rows } = await peopleTable();
    await ok(rows.post('', [person('a'), person('b')]));
    expect((await rows.post('', person('a'))).body).toMatchObject({
      status_code: 409,
      errors: { email: [expect.any(String)] },
    });
    expect((await rows.post('', person('c', { id: 1 }))).body).toMatchObject({
      status_code: 409,
      errors: { id: [expect.any(String)] },
    });
    expect((await rows.post('', [person('c'), person('c')])).status).toBe(409);
    expect((await rows.patch('2/', person('a'))).status).toBe(409);

    const swapped = await rows.patch('', [person('b', { id: 1 }), person('a', { id: 2 })]);
    expect(swapped.data).toMatchObject({ count: 2, records: [person('b'), person('a')] });
    await ok(rows.delete('1/'));
    expect((await rows.post('', person('b'))).status).toBe(201);
  });

  test('give one of twenty concurrent claims to a value its 201', async () => {
    const { rows } = await peopleTable();
    const replies = await Promise.all(Array.from({ length: 20 }, () => rows.post('', person('same'))));
    expect(replies.map(({ status }) => status).sort()).toEqual([201, ...Array(19).fill(409)]);
    expect((await rows.get()).body.total).toBe(1);
  });

  test('are as many as the concurrent creates that succeeded, with a position each', async () => {
    const { app, rows } = await peopleTable();
    const replies = await Promise.all(
      Array.from({ length: 50 }, (_, n) => rows.post('', person(`p${n}`, { age: n % 5 ? n : -1 }))),
    );
    const accepted = replies.filter(({ status }) => status === 201);
    expect(new Set(accepted.map(positionOf)).size).toBe(40);
    expect((await rows.get()).data.map(({ id }) => id)).toEqual(Array.from({ length: 40 }, (_, n) => n + 1));
    expect((await app.commits()).filter(({ events }) => events[0].type === 'RowCreated')).toHaveLength(40);
  });

  test('are upserted by their primary key or by a unique key', async () => {
    const { rows } = await peopleTable();
    await ok(rows.post('', person('a', { age: 1 })));
    const byEmail = await rows.post('upsert/?unique_fields=email', [
      person('a', { fed: true }),
      person('b'),
      person('b', { age: 9 }),
    ]);
    expect(byEmail.data.count).toBe(3);
    expect((await rows.post('upsert/', { id: 1, age: 2 })).data).toEqual({
      count: 1,
      records: [{ id: 1, email: 'a@example.com', age: 2, fed: true }],
    });
    expect((await rows.get()).data.map(({ id, age }) => [id, age])).toEqual([
      [1, 2],
      [2, 9],
    ]);
    expect((await rows.post('upsert/?unique_fields=age', { age: 2 })).body.message).toContain('not a unique key');
  });

  test('are not changed in bulk if one of them is missing or has no key', async () => {
    const { rows } = await peopleTable();
    await ok(rows.post('', person('a')));
    expect(
      (
        await rows.patch('', [
          { id: 1, age: 5 },
          { id: 2, age: 5 },
        ])
      ).body,
    ).toMatchObject({ status_code: 404, problems: [{ row: 1 }] });
    expect((await rows.patch('', [{ id: 1, age: 5 }, { age: 5 }])).body).toMatchObject({
      status_code: 400,
      problems: [{ row: 1, field: 'id' }],
    });
    expect((await rows.patch('1/', { id: 2 })).body.message).toContain('cannot be changed');
    expect((await rows.get('1/')).data.age).toBeNull();
  });

  test('are deleted by keys or by a filter, and never all by accident', async () => {
    const { rows } = await peopleTable();
    await ok(
      rows.post(
        '',
        [1, 2, 3, 4, 5].map((age) => person(`p${age}`, { age })),
      ),
    );
    expect((await rows.delete('?ids=1,1,99')).body).toMatchObject({ deleted_count: 1, data: { deleted_count: 1 } });
    expect((await rows.delete(queryString({ filter: { age__gte: 4 } }))).body.deleted_count).toBe(2);
    for (const query of ['', '?filter={}', '?ids=2&filter={"age":3}', '?ids=two', '?age=2']) {
      expect((await rows.delete(query)).status, query).toBe(400);
    }
    expect((await rows.get()).data.map(({ id }) => id)).toEqual([2, 3]);
  });

  test('have a version that If-Match checks, which goes on when a key is used again', async () => {
    const { rows } = await peopleTable();
    const first = (await rows.post('', person('a'))).headers.get('etag')!;
    expect((await rows.get('1/')).headers.get('etag')).toBe(first);
    const racing = await Promise.all([1, 2, 3].map((age) => rows.with({ 'if-match': first }).patch('1/', { age })));
    expect(racing.map(({ status }) => status).sort()).toEqual([200, 412, 412]);
    expect((await rows.with({ 'if-match': first }).delete('1/')).status).toBe(412);
    expect((await rows.with({ 'if-match': '"2"' }).delete('1/')).status).toBe(204);
    await ok(rows.post('', person('a', { id: 1 })));
    expect((await rows.with({ 'if-match': first }).patch('1/', { age: 1 })).status).toBe(412);
  });

  test('with a composite key are named by its encoded parts, all of which they need', async () => {
    const stock = {
      fields: ['shop', 'sku', 'note'].map((name) => ({ name, type: 'string' })),
      primaryKey: ['shop', 'sku'],
    };
    const rows = (await createApp(admin, { stock }, provider)).rows('stock');
    await ok(
      rows.post('', [
        { shop: 'a,b', sku: 'c/d' },
        { shop: 'a', sku: 'b,c/d' },
      ]),
    );
    expect((await rows.patch('a%2Cb,c%2Fd/', { note: 'first' })).data).toEqual({
      shop: 'a,b',
      sku: 'c/d',
      note: 'first',
    });
    expect((await rows.post('', { shop: 'north', sku: null })).body.errors).toHaveProperty('sku');
    expect((await rows.delete(queryString({ ids: 'a,b%2Cc%2Fd' }))).body.deleted_count).toBe(1);
    expect((await rows.get()).data).toEqual([{ shop: 'a,b', sku: 'c/d', note: 'first' }]);
  });

  test('may have fields of any name', async () => {
    const names = [
      'order',
      'select',
      'xmin',
      '__proto__',
      'constructor',
      'a"b; --',
      '_row',
      'data',
      `${'x'.repeat(70)}1`,
      `${'x'.repeat(70)}2`,
    ];
    const app = await createApp(admin, { odd: { fields: names.map((name) => ({ name, type: 'string' })) } }, provider);
    const row = names.map((name, index) => `${JSON.stringify(name)}:"v${index}"`).join(',');
    await ok(app.rows('odd').post('', `{${row}}`));
    expect((await app.rows('odd').get('1/')).text).toContain(row);
  });

  test('keep an undeclared field only where the provider is flexible', async () => {
    const { rows } = await peopleTable();
    const { status, body } = await rows.post('', person('a', { pet: { kind: 'cat' } }));
    if (provider === 'flat_table') expect([status, Object.keys(body.errors)]).toEqual([400, ['pet']]);
    else expect((await rows.get('1/')).data.pet).toEqual({ kind: 'cat' });
  });
});
