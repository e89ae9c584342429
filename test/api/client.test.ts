import { beforeAll, describe, expect, inject, test } from 'vitest';
import {
  AuthError,
  ConflictError,
  ExactNumber,
  ForbiddenError,
  NetworkError,
  NotFoundError,
  StaleVersionError,
  ValidationError,
  VarveClient,
  type ClientOptions,
} from '../../client/index.js';
import { createSite, createUser, PASSWORD } from '../support/access.js';
import { adminOf, createApp, type Api } from '../support/api.js';
import { refersTo } from '../support/descriptors.js';

const { url } = inject('varve');
const id = { name: 'id', type: 'integer' };
const TABLES = {
  authors: { fields: [id, { name: 'name', constraints: { required: true, unique: true } }], primaryKey: ['id'] },
  posts: {
    fields: [
      id,
      { name: 'title' },
      { name: 'author_id', type: 'integer' },
      { name: 'net, price', type: 'number' },
      { name: 'at', type: 'datetime' },
    ],
    primaryKey: ['id'],
    foreignKeys: [refersTo(['author_id'], 'authors', ['id'])],
  },
  stock: { fields: [{ name: 'shop' }, { name: 'sku' }], primaryKey: ['shop', 'sku'] },
  staff: { fields: [id], primaryKey: ['id'], hierarchy: true },
};

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

async function open(options: Partial<ClientOptions> = {}) {
  const app = await createApp(admin, TABLES);
  const jwtToken = admin.headers.authorization!.replace('Bearer ', '');
  const connect = (more = {}) => new VarveClient({ baseUrl: url, appSlug: app.slug, jwtToken, ...more }).database;
  const db = connect(options);
  return { app, db, direct: connect(), authors: db.from('authors'), posts: db.from('posts') };
}

const idsOf = (rows) => rows.map((row) => row.id);

test('creates, reads, changes and deletes rows', async () => {
  const { db, authors, posts } = await open();
  expect(await authors.create({ name: 'Ada' }).execute()).toEqual({ id: 1, name: 'Ada' });
  await posts.create([{ title: 'a,b', author_id: 1 }, { title: 'a' }, { title: 'b' }]).execute();
  const found = await posts.filter('title', 'in', ['a,b', 'b']).populate(['author']).sort('id', 'desc').execute();
  expect(found).toMatchObject({ total: 2, data: [{ author: null }, { author: { name: 'Ada' } }] });
  const either = posts.where(({ or, not, is }) => or(is('author.name', 'eq', 'Ada'), not(is('id', 'lt', 3))));
  expect((await either.select(['id']).execute()).data).toEqual([{ id: 1 }, { id: 3 }]);
  expect(await posts.get('2').update({ title: 'c' }).execute()).toMatchObject({ id: 2, title: 'c' });
  expect(await authors.get(1).populate(['posts']).execute()).toMatchObject({ posts: [{ id: 1 }] });
  expect(idsOf(await authors.upsert([{ name: 'Ada' }, { name: 'Bo' }], { on: ['name'] }).execute())).toEqual([1, 2]);
  expect(await authors.updateMany([{ id: 2, name: 'Cy' }]).execute()).toEqual([{ id: 2, name: 'Cy' }]);
  await posts.delete('2').execute();
  expect(await posts.filter('title', 'eq', 'b').deleteMatching().execute()).toBe(1);
  expect([await posts.count(), await posts.includeDeleted().count()]).toEqual([1, 3]);
  expect(
    await db
      .from('stock')
      .import(new Blob(['shop;sku\nn/1;A,7\n']))
      .execute(),
  ).toMatchObject({ row_count: 1 });
  expect(await db.from('stock').get(['n/1', 'A,7']).execute()).toEqual({ shop: 'n/1', sku: 'A,7' });
});

test('refuses a request that would touch more than it says', async () => {
  const { posts } = await open();
  for (const key of ['..', '.', '', undefined]) expect(() => posts.delete(key as string)).toThrow(/cannot stand/);
  expect(() => posts.filter('id', 'gt', 1).get(1)).toThrow(/'filters'/);
  expect(() => posts.filter('id', 'gt', 1).pageSize(1).deleteMatching()).toThrow(/'page_size'/);
  expect(() => posts.filter('id', 'null', undefined as never)).toThrow(/no value/);
  await expect(posts.deleteMatching().execute()).rejects.toThrow(/no condition/);
  await expect(posts.create({ 'net, price': NaN }).execute()).rejects.toThrow(/NaN/);
});

test('keeps every digit, in rows, keys, filters and sums', async () => {
  const { posts } = await open();
  const [key, price] = [new ExactNumber('9007199254740993'), new ExactNumber('987654321987654.54321')];
  const title = '9007199254740993 "1e400"';
  await posts.create([{ id: 9007199254740993n, 'net, price': price, title }, { 'net, price': 0.1 }]).execute();
  expect(await posts.get(key).execute()).toMatchObject({ id: key, 'net, price': price, title });
  expect(await posts.filter('net, price', 'eq', price).count()).toBe(1);
  expect(
    await posts.aggregate(({ sum, min }) => ({ all: sum('net, price'), least: min('net, price') })).first(),
  ).toEqual({ all: new ExactNumber('987654321987654.64321'), least: 0.1 });
});

test('groups, and iterates over pages', async () => {
  const { posts } = await open();
  const rows = Array.from({ length: 25 }, (_, n) => ({ title: 'ab'[n % 2]!, at: `2024-0${1 + (n % 3)}-01T02:00:00Z` }));
  await posts.create(rows).execute();
  const counts = posts.aggregate(({ count }) => ({ n: count() }));
  expect((await counts.groupBy('title').having('n', 'gt', 12).execute()).data).toEqual([{ title: 'a', n: 13 }]);
  const latest = await counts.groupByTime('month', 'at', 'America/New_York').sort('month', 'desc').first();
  expect(latest).toEqual({ month: '2024-02-01T05:00:00Z', n: 8 });

  const [sizes, seen] = [[] as number[], [] as unknown[]];
  for await (const page of posts.pageSize(10).pages()) sizes.push(page.data.length);
  for await (const row of posts.sort('id', 'desc').pageSize(7)) seen.push(row.id);
  expect(sizes).toEqual([10, 10, 5]);
  expect(seen).toEqual(rows.map((_, n) => 25 - n));
});

test('traverses a hierarchy', async () => {
  const { db } = await open();
  const staff = db.from('staff');
  await staff.create([{}, {}, {}, {}]).execute();
  const edges = [2, 3, 4].map((from_id) => ({ from_id, to_id: from_id === 4 ? 2 : 1 }));
  await db.from('staff_edges').create(edges).execute();
  expect(idsOf(await staff.get(1).descendants())).toEqual([2, 3, 4]);
  expect(idsOf(await staff.get(4).ancestors({ depth: 1, types: ['parent'] }))).toEqual([2]);
  expect(idsOf(await staff.get(4).pathTo(3))).toEqual([4, 2, 1, 3]);
  const tree = { id: 1, children: [{ id: 2, children: [{ id: 4 }] }, { id: 3 }] };
  expect(await staff.get(1).tree()).toMatchObject(tree);
  expect(await staff.trees()).toMatchObject([tree]);
  expect((await staff.get(2).graph()).edges).toHaveLength(2);
  expect((await staff.filter('id', 'lt', 3).graph()).edges).toMatchObject([{ from: 2, to: 1 }]);
});

test('commits a transaction, reads the past and restores it', async () => {
  const { db, authors } = await open();
  const first = await db
    .transaction([
      { op: 'create', table: 'posts', data: { author_id: 7 } },
      { op: 'create', table: 'authors', data: { id: 7, name: 'Ada' } },
    ])
    .commit();
  expect(first.data.map(({ table }) => table)).toEqual(['posts', 'authors']);
  const ada = authors.get(7);
  const { version } = await ada.versioned();
  await ada.update({ name: 'Bo' }).ifVersion(version).execute();
  await expect(ada.update({ name: 'Cy' }).ifVersion(version).execute()).rejects.toThrow(StaleVersionError);
  expect(await ada.asOf(first.position).execute()).toMatchObject({ name: 'Ada' });
  expect(await authors.asOf(new Date(0)).count()).toBe(0);
  expect(await ada.restore(first.position).execute()).toMatchObject({ name: 'Ada' });
  expect((await ada.history()).data.map(({ after }) => after?.name)).toEqual(['Ada', 'Bo', 'Ada']);
  await authors.create({ name: 'Di' }).execute();
  await authors.restore(first.position).execute();
  expect(await authors.count()).toBe(1);
});

test('gives each refusal its class', async () => {
  const { app, authors } = await open();
  await authors.create({ name: 'Ada' }).execute();
  await expect(authors.create({ name: 'Ada' }).execute()).rejects.toThrow(ConflictError);
  await expect(authors.get(9).execute()).rejects.toThrow(NotFoundError);
  const refused = authors.create([{ name: 'Bo' }, {}]).execute();
  await expect(refused).rejects.toThrow(ValidationError);
  await expect(refused).rejects.toMatchObject({ status: 400, problems: [{ row: 1, field: 'name' }] });
  const apiKey = (await createUser(admin)).api.headers.authorization!.replace('Api-Key ', '');
  const count = (options) => new VarveClient({ baseUrl: url, ...options }).app(app.slug).from('authors').count();
  await expect(count({ apiKey })).rejects.toThrow(ForbiddenError);
  await expect(count({})).rejects.toThrow(AuthError);
});

describe('over a bad connection', () => {
  /** Lets each request through, and loses the first answers. */
  function losing(answers: number) {
    return async (...request: Parameters<typeof fetch>) => {
      const response = await fetch(...request);
      if (answers-- > 0) throw new TypeError('fetch failed');
      return response;
    };
  }

  test('a write whose answer is lost is stored once', async () => {
    const { posts } = await open({ fetch: losing(2) });
    expect(await posts.create({ title: 'once' }).execute()).toMatchObject({ id: 1 });
    expect(await posts.count()).toBe(1);
  });

  test('a write that is given up can be sent again under its key', async () => {
    const { posts } = await open({ fetch: losing(2), retries: 1 });
    const write = posts.create({ title: 'once' });
    const error = (await write.execute().catch((thrown: unknown) => thrown)) as NetworkError;
    expect(error).toBeInstanceOf(NetworkError);
    await write.execute({ idempotencyKey: error.idempotencyKey });
    expect(await posts.count()).toBe(1);
  });

  test('a request with no key is not repeated', async () => {
    const client = new VarveClient({ baseUrl: url, fetch: losing(1) });
    await expect(client.request('POST', '/api/apps/', { body: {} })).rejects.toThrow(NetworkError);
  });

  test('reads wait for a write that was acknowledged early', async () => {
    const asked: (string | null)[] = [];
    const { posts } = await open({
      fetch: (target, init) => {
        const headers = new Headers(init?.headers);
        asked.push(headers.get('varve-min-position'));
        headers.set('prefer', 'respond-async');
        return fetch(target, { ...init, headers });
      },
    });
    const { position } = await posts.create({}).commit();
    expect(await posts.count()).toBe(1);
    expect(asked).toEqual([null, String(position)]);
  });

  test('the feed misses and repeats nothing when every stream is cut inside its second commit', async () => {
    let streams = 0;
    const { db, direct } = await open({
      fetch: async (...request) => {
        streams++;
        let text = '';
        const cut = new TransformStream({
          transform(chunk, out) {
            const sent = text.length;
            text += Buffer.from(chunk).toString();
            const second = [...text.matchAll(/^data: /gm)][1]?.index;
            out.enqueue(Buffer.from(text.slice(sent, second && second + 12)));
            if (second) out.terminate();
          },
        });
        return new Response((await fetch(...request)).body!.pipeThrough(cut));
      },
    });
    const { position } = await direct.from('authors').create({ name: 'before' }).commit();
    for (const title of ['a', 'b', 'c']) await direct.from('posts').create({ title }).execute();
    const [titles, stop] = [[] as unknown[], new AbortController()];
    for await (const { changes } of db.changes({ after: position, signal: stop.signal })) {
      titles.push(changes[0]!.after!.title);
      if (titles.length === 3) await direct.from('posts').create({ title: 'd' }).execute();
      if (titles.length === 4) stop.abort();
    }
    expect([titles, streams]).toEqual([['a', 'b', 'c', 'd'], 4]);
    await expect(direct.changes({ tables: ['none'] }).next()).rejects.toThrow(NotFoundError);
  });
});

test('signs in to a site, refreshes its token once for many requests, and signs out', async () => {
  const { slug: site } = await createSite(admin);
  const first = new VarveClient({ baseUrl: url, site });
  const { refresh } = await first.auth.signIn('admin', PASSWORD);
  const told: unknown[] = [];
  const stale = { baseUrl: url, site, jwtToken: 'expired', refreshToken: refresh, onTokens: (now) => told.push(now) };
  const { auth } = new VarveClient(stale);
  const users = await Promise.all([auth.me(), auth.me(), auth.me()]);
  expect(users.map(({ email }) => email)).toEqual(Array(3).fill('admin@site.test'));
  expect(told).toEqual([{ access: expect.any(String), refresh }]);
  await first.auth.signOut();
  await expect(auth.me()).rejects.toThrow(AuthError);
  expect(told.slice(1)).toEqual([undefined]);
});
