import { beforeAll, expect, inject, test } from 'vitest';
import { relationsOf } from '../../cli/types/relation-names.js';
import { adminOf, createApp, ok, type TestApp } from '../support/api.js';
import { refersTo } from '../support/descriptors.js';
import { compileAndRun } from '../support/typed-project.js';
import { runCli } from '../support/varve-process.js';

const { url, dataDir } = inject('varve');
const integer = (name) => ({ name, type: 'integer' });
const keyed = (fields, foreignKeys: object[] = []) => ({
  fields: [integer('id'), ...fields],
  primaryKey: ['id'],
  foreignKeys,
});

let app: TestApp;
beforeAll(async () => {
  app = await createApp(await adminOf(inject('varve')), {
    authors: keyed([
      { name: 'name', constraints: { required: true }, description: 'ends a comment */ early' },
      { name: 'it\'s\n"odd"', 'x-restricted': true },
    ]),
    posts: keyed(
      [
        integer('author_id'),
        integer('editor_id'),
        { name: 'owner_id' },
        { name: 'status', default: 'draft', constraints: { required: true, enum: ['draft', 'live'] } },
        { name: 'extras', type: 'object' },
        { name: 'words', type: 'array', arrayItem: { type: 'string' } },
      ],
      [
        refersTo(['author_id'], 'authors', ['id']),
        refersTo(['editor_id'], 'authors', ['id']),
        refersTo(['owner_id'], 'auth_user', ['id']),
      ],
    ),
    tags: keyed([integer('parent_id')], [refersTo(['parent_id'], '', ['id'])]),
    'post-tags': {
      fields: [integer('post_id'), integer('tag_id')],
      foreignKeys: [refersTo(['post_id'], 'posts', ['id']), refersTo(['tag_id'], 'tags', ['id'])],
    },
  });
});

test('right names compile and run, and wrong ones do not compile', async () => {
  const { stdout } = await runCli(['types', '--app', app.slug], { VARVE_DATA_DIR: dataDir });
  const jwtToken = app.api.headers.authorization!.replace('Bearer ', '');
  const wrong = [
    `db.from('post')`,
    `posts.filter('staus', 'eq', 'live')`,
    `posts.filter('status', 'eq', 'gone')`,
    `posts.filter('status', 'equals', 'live')`,
    `posts.filter('id', 'in', 1)`,
    `posts.filter('author.nmae', 'eq', 'Ada')`,
    `posts.filter('status.colour', 'eq', 'red')`,
    `posts.where(({ is }) => is('staus', 'null', true))`,
    `posts.sort('staus')`,
    `posts.select(['staus'])`,
    `posts.populate(['writer'])`,
    `posts.populate(['author.post'])`,
    `posts.aggregate(({ sum }) => ({ n: sum('staus') }))`,
    `posts.aggregate(({ count }) => ({ n: count() })).groupBy('staus')`,
    `posts.create({ staus: 'live' })`,
    `posts.get(1).update({ id: 'one' })`,
    `db.from('authors').create({})`,
    `db.from('authors').populate(['posts'])`,
    `db.transaction([{ op: 'create', table: 'tags', data: { name: 'Ada' } }])`,
    `db.changes({ tables: ['post'] })`,
    `(await posts.get(1).execute()).author`,
    `(await posts.select(['id']).get(1).execute()).status`,
    `(await posts.populate(['author']).get(1).execute()).author.name`,
  ];
  const script = `
    import { VarveClient } from 'varve/client';
    import type { Tables } from './tables.js';
    const db = new VarveClient<Tables>(${JSON.stringify({ baseUrl: url, appSlug: app.slug, jwtToken })}).database;
    const posts = db.from('posts');
    const ada = await db.from('authors').create({ name: 'Ada' }).execute();
    await posts.create({ author_id: ada.id, extras: { colour: 'red', n: 1n }, words: ['a'] }).execute();
    const { data } = await posts
      .filter('author.name', 'startswith', 'A')
      .filter('extras.colour', 'eq', 'red')
      .filter('status', 'in', ['draft'])
      .sort('author.name')
      .populate(['author.posts!author_id', 'tags', 'owner'])
      .select(['status'])
      .execute();
    const [group] = (await posts.aggregate(({ count }) => ({ n: count() })).groupBy('status').execute()).data;
    console.log(data[0].author?.['posts!author_id'][0].words?.[0].toUpperCase(), data[0].tags.length, group.n + 1, group.status);
    export async function neverCalled() {
      for await (const { changes: [change] } of db.changes()) if (change.table === 'authors') change.after?.name.trim();
      ${wrong.map((line) => `// @ts-expect-error\n${line};`).join('\n')}
    }`;
  expect(compileAndRun({ 'tables.ts': stdout, 'script.ts': script })).toBe('A 0 2 draft\n');
});

test('the server knows each relation by the name that the types give it', async () => {
  const { data: tables } = await ok(app.api.get('datatables/'));
  const named = {};
  for (const table of tables) {
    named[table.name] = [...relationsOf(table, tables).keys()];
    await ok(app.rows(table.name).get('', { populate: named[table.name].join(',') }));
  }
  expect(named).toMatchObject({
    authors: ['posts!author_id', 'posts!editor_id'],
    tags: [
      'parent',
      'parent_id',
      'tags',
      'tags!parent_id',
      'post-tags',
      'post-tags!tag_id',
      'posts',
      'posts!post-tags',
    ],
  });
});

test('a field must be given exactly if the server would refuse a row without it', async () => {
  const own = await createApp(await adminOf(inject('varve')), {
    generated: { fields: [{ name: 'id' }], primaryKey: 'id' },
    coded: {
      fields: [
        { name: 'id', constraints: { pattern: '[A-Z]{2}' } },
        { name: 'name', default: null, constraints: { required: true } },
      ],
      primaryKey: 'id',
    },
  });
  await ok(own.rows('generated').post('', {}));
  expect((await own.rows('coded').post('', {})).body.problems.map(({ field }) => field)).toEqual(['id', 'name']);
  const { stdout } = await runCli(['types', '--app', own.slug], { VARVE_DATA_DIR: dataDir });
  expect(stdout.match(/required: .*/g)).toEqual(["required: 'id' | 'name';", 'required: never;']);
});

test('an unknown app is named', async () => {
  const { code, stderr } = await runCli(['types', '--app', 'nowhere'], { VARVE_DATA_DIR: dataDir });
  expect([code, stderr]).toEqual([1, expect.stringContaining("'nowhere' not found")]);
});
