import { describe, expect, test } from 'vitest';
import { BLANK } from './library.js';

export function relationCases(library) {
  describe('relations', () => {
    test.each([
      ['books', 'author.name=Abe', [3]],
      ['books', 'author_id.publisher_id.country=FR', [1, 2]],
      ['books', 'author.name__ne=Abe', [1, 2, 4, BLANK]],
      ['books', 'author.mentor.name__null=true', [1, 2, 4, BLANK]],
      ['books', 'tags.name__in=nature,short', [1, 2]],
      ['books', 'tags.name=nature&tags.name=short', [1]],
      ['books', 'tags.name__ne=nature', [1]],
      ['books', 'tags__null=true', [3, 4, BLANK]],
      ['books', 'filters={"or":[{"author.name":"Abe"},{"tags.name":"short"}]}', [1, 3]],
      ['authors', 'books.price__lt=1', [1]],
      ['authors', 'books.details.color=black', [1]],
      ['authors', 'books.search_vector__search=pastry', [2]],
      ['authors', 'authors.name=Mo', [2]],
      ['authors', 'loans!borrower_id.room=hall', [3]],
      ['publishers', 'authors.books.tags.name=short', [1]],
      ['loans', 'shelves.color=green', [1]],
    ])('%s?%s', async (table, query, ids) => {
      const { body } = await library.read(table, `${query}&page_size=10`);
      expect([body.data.map(({ id }) => id), body.total]).toEqual([ids, ids.length]);
    });

    const abe = { id: 2, name: 'Abe', publisher_id: 2, mentor_id: 1 };

    test.each([
      [
        'books',
        'id__in=3,4&populate=author&fields=author_id',
        [
          { author_id: 2, author: abe },
          { author_id: null, author: null },
        ],
      ],
      ['books', 'id=3&populate=author_id&fields=author_id', [{ author_id: abe }]],
      [
        'books',
        'id__lt=4&populate=tags&fields=tags.id,id',
        [
          { id: 1, tags: [{ id: 1 }, { id: 2 }] },
          { id: 2, tags: [{ id: 1 }] },
          { id: 3, tags: [] },
        ],
      ],
      [
        'publishers',
        'id=1&populate=authors.books.tags&fields=name,authors.id,authors.books.id,authors.books.tags.name',
        [
          {
            name: 'Alder',
            authors: [
              {
                id: 1,
                books: [
                  { id: 1, tags: [{ name: 'nature' }, { name: 'short' }] },
                  { id: 2, tags: [{ name: 'nature' }] },
                ],
              },
            ],
          },
        ],
      ],
      [
        'authors',
        'id=3&populate=mentor.mentor&fields=id,mentor.id,mentor.mentor.name',
        [{ id: 3, mentor: { id: 2, mentor: { name: 'Zoé' } } }],
      ],
      [
        'authors',
        'id=1&populate=loans!lender_id&fields=id,loans!lender_id.id',
        [{ id: 1, 'loans!lender_id': [{ id: 1 }, { id: 2 }] }],
      ],
      [
        'loans',
        'populate=shelves&fields=id,shelves.color',
        [
          { id: 1, shelves: { color: 'green' } },
          { id: 2, shelves: { color: 'blue' } },
          { id: 3, shelves: null },
        ],
      ],
      [
        'shelves',
        'populate=loans&fields=number,loans.id',
        [
          { number: 1, loans: [] },
          { number: 2, loans: [{ id: 1 }] },
          { number: 1, loans: [{ id: 2 }] },
        ],
      ],
    ])('%s?%s', async (table, query, rows) => {
      expect(await library.rows(table, query)).toEqual(rows);
    });

    test('* populates every relation of one row', async () => {
      const { body } = await library.send('GET', 'datatables/books/data/2/?populate=*&fields=id');
      expect(body.data).toEqual({
        id: 2,
        author: { id: 1, name: 'Zoé', publisher_id: 1, mentor_id: null },
        book_tags: [{ book_id: 2, tag_id: 1 }],
        tags: [{ id: 1, name: 'nature' }],
      });
    });
  });
}
