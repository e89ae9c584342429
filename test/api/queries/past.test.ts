import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ok, positionOf } from '../../support/api.js';
import { onEachProvider } from './fixture.js';
import { BLANK, LIBRARY } from './library.js';

const QUERIES = [
  ['books', 'ordering=-price'],
  ['books', 'author.name=Zoé&populate=author.publisher,tags'],
  ['books', 'search=stone'],
  ['books', 'ordering=-author.name&page=2&page_size=2'],
  ['books', '_group_by=author.name&_aggregate=sum(price),count(*)'],
  ['authors', 'books.price__gt=1&populate=books'],
];

const answersOf = (library, asOf = '') =>
  Promise.all(
    QUERIES.map(async ([table, query]) => {
      const { body } = await ok(library.read(table, `${query}&as_of=${asOf}`));
      return [body.data, body.total];
    }),
  );

/** Notes the answers after each of some changes. */
async function liveThrough(library) {
  const rows = (table) => library.app.rows(table);
  const changes = [
    () => rows('books').post('', { id: 5, title: 'Stone soup', author_id: 3, price: 7 }),
    () =>
      rows('books').patch('', [
        { id: 1, price: 9, author_id: 2 },
        { id: 5, title: 'Soup' },
      ]),
    () => rows('authors').patch('1/', { name: 'Zed' }),
    () => rows('book_tags').delete('2,1/'),
    () => rows('books').delete('?ids=2,5'),
    () => rows('books').post('', { id: 5, title: 'Again' }),
  ];
  library.moments = [];
  for (const change of changes) {
    const position = positionOf(await ok(change()));
    library.moments.push({ position, time: new Date().toISOString(), answers: await answersOf(library) });
    await sleep(2);
  }
}

onEachProvider(
  LIBRARY,
  (library) => {
    test.each(['position', 'time'])('as_of a %s gives the answers of that moment', async (by) => {
      for (const moment of library.moments) expect(await answersOf(library, moment[by])).toEqual(moment.answers);
    });

    test('a get gives the row and the version of that moment', async () => {
      const gets = library.moments.map(({ position }) => library.app.rows('books').get(`5/?as_of=${position}`));
      const seen = (await Promise.all(gets)).map(({ status, data, headers }) =>
        data ? [data.title, headers.get('etag')] : status,
      );
      const soup = ['Soup', '"2"'];
      expect(seen).toEqual([['Stone soup', '"1"'], soup, soup, soup, 404, ['Again', '"4"']]);
    });

    test('a cursor pages through the past', async () => {
      const { position, answers } = library.moments[1];
      expect(await library.walk('books', `ordering=-price&as_of=${position}`, 2)).toEqual(answers[0][0]);
      expect((await library.walk('books', `as_of=${position}`, 2)).map(({ id }) => id)).toEqual([1, 2, 3, 4, 5, BLANK]);
    });

    test('before the first commit there are no rows', async () => {
      expect(await library.rows('books', 'as_of=1999-01-01')).toEqual([]);
      expect(await library.rows('books', 'as_of=0')).toEqual([]);
    });

    test('include_deleted adds the deleted rows, with their last values', async () => {
      const deleted = { id: 2, title: 'Stones', _deleted_at: expect.stringMatching(/^\d{4}-.*Z$/) };
      const query = 'include_deleted=true&id__in=2,5&fields=id,title';
      expect(await library.rows('books', query)).toEqual([deleted, { id: 5, title: 'Again', _deleted_at: null }]);
      expect(await library.rows('books', `${query}&as_of=${library.moments[4].position}`)).toEqual([
        deleted,
        { ...deleted, id: 5, title: 'Soup' },
      ]);
      expect((await library.app.rows('books').get('2/?include_deleted=True')).data).toMatchObject(deleted);
      expect(await library.rows('books', 'include_deleted=true&_aggregate=count(*)')).toEqual([{ count: 6 }]);
    });
  },
  liveThrough,
);
