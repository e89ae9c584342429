import { describe, expect, test } from 'vitest';
import { ok, PROVIDERS, queryString } from '../../support/api.js';
import { field } from '../../support/descriptors.js';
import { loadApp } from './fixture.js';
import { BLANK, LIBRARY } from './library.js';

describe.each(PROVIDERS)('%s', (provider) => {
  test('any name can be queried', async () => {
    const names = [
      'order',
      'xmin',
      'a.b',
      'a__gt',
      'x,y',
      '"; --',
      '__proto__',
      'constructor',
      'operator',
      'or',
      'rank',
      'é $1',
    ];
    const row = (id, text) => Object.fromEntries([['id', id], ...names.map((name) => [name, text])]);
    const schema = {
      fields: [field('id', 'integer'), ...names.map((name) => field(name))],
      primaryKey: 'id',
      search_fields: ['rank'],
    };
    const odd = await loadApp(provider, { odd: { schema, rows: [row(1, 'ant'), row(2, 'bee')] } });
    for (const name of names) {
      const only = (text) => Object.fromEntries([[name, text]]);
      expect(await odd.ids('odd', only('bee')), name).toEqual([2]);
      expect(await odd.ids('odd', { filters: only('ant') }), name).toEqual([1]);
      const query = { [`${name}__gte`]: 'a', ordering: `-${name}`, fields: name };
      expect(await odd.rows('odd', query), name).toEqual([only('bee'), only('ant')]);
      expect(await odd.rows('odd', { _group_by: name }), name).toEqual([only('ant'), only('bee')]);
    }
    expect(await odd.rows('odd', 'search=bee&fields=rank')).toEqual([{ rank: 'bee', _rank: expect.any(Number) }]);
  });

  test('a delete takes the filters of a list, but never one that it would misread', async () => {
    const library = await loadApp(provider, LIBRARY);
    const remove = (filter) => library.app.rows('books').delete(queryString({ filter }));
    const refused = [
      {},
      [],
      { or: [] },
      { and: [{}] },
      { id__nin: [] },
      { 'author.name__ne': 'x' },
      { tags__null: true },
      { search: 'x' },
      { title__search: 'x' },
    ];
    for (const filter of refused) expect((await remove(filter)).status, JSON.stringify(filter)).toBe(400);
    const { body } = await ok(
      remove({ id__in: '3,4', filters: '[{"field":"title","operator":"contains","value":"ÉCLAIR"}]' }),
    );
    expect([body.deleted_count, await library.ids('books')]).toEqual([1, [1, 2, 4, BLANK]]);
  });

  test('a cursor neither skips nor repeats when rows come and go, however long its values', async () => {
    const schema = { fields: [field('id', 'integer'), field('text')], primaryKey: 'id' };
    const rows = ['b', 'c', 'd'.repeat(20_000), 'e'].map((text) => ({ text }));
    const notes = await loadApp(provider, { notes: { schema, rows } });
    const { body } = await notes.read('notes', 'ordering=text&page_size=1');
    await ok(notes.app.rows('notes').post('', [{ text: 'a' }, { text: 'aa' }]));
    await ok(notes.app.rows('notes').delete('1/'));
    const next = await notes.read('notes', { ordering: 'text', cursor: body.pagination.next_cursor, _total: true });
    expect(next.body).toMatchObject({ data: [{ id: 2 }], total: 5 });
    expect((await notes.walk('notes', 'ordering=text', 1)).map(({ id }) => id)).toEqual([5, 6, 2, 3, 4]);
  });

  test('a row of more distinct words than a search index holds is still stored and found', async () => {
    const schema = { fields: [field('id', 'integer'), field('text')], primaryKey: 'id', search_fields: ['text'] };
    const text = Array.from({ length: 70_000 }, (_, index) => `w${index}-x${index}`).join(' ');
    const notes = await loadApp(provider, { notes: { schema, rows: [{ text }] } });
    expect(await notes.ids('notes', 'search=w5&fields=id')).toEqual([1]);
  });
});

test.each(PROVIDERS.filter((provider) => provider !== 'flat_table'))('undeclared fields on %s', async (provider) => {
  const rows = [{ n: 2, meta: { 'a b': 'x' } }, { n: 10.5 }, { n: 'many' }, {}];
  const bag = await loadApp(provider, {
    bag: { schema: { fields: [field('id', 'integer')], primaryKey: 'id' }, rows },
  });
  expect(await bag.ids('bag', 'n__gt=3&n__lt=a')).toEqual([]);
  expect(await bag.ids('bag', { filters: { n__gt: 3 } })).toEqual([2]);
  expect(await bag.ids('bag', 'meta.a b=x')).toEqual([1]);
  expect((await bag.walk('bag', 'ordering=-n', 1)).map(({ id }) => id)).toEqual([3, 2, 1, 4]);
  expect(await bag.rows('bag', '_aggregate=sum(n),count(n)')).toEqual([{ sum_n: 12.5, count_n: 3 }]);
  expect(await bag.rows('bag', 'fields=n&id__in=1,4')).toEqual([{ n: 2 }, {}]);
  await ok(bag.app.rows('bag').delete(queryString({ filter: { 'meta.a b': 'x' } })));
  expect(await bag.ids('bag')).toEqual([2, 3, 4]);
});

test('a table that is not materialized says how to materialize it', async () => {
  const { app } = await loadApp('flat_table', {});
  await ok(app.api.post('datatables/create_schema/', { resources: [{ name: 'later', schema: LIBRARY.tags.schema }] }));
  const { status, body } = await app.rows('later').get();
  expect(status).toBe(409);
  await ok(app.api.post(/datatables\/later\/materialize\//.exec(body.message)[0]));
  expect((await app.rows('later').get()).data).toEqual([]);
});
