import { describe, expect, test } from 'vitest';
import { parseJson } from '../../../contracts/json/json.js';
import { BLANK } from './library.js';

export function filterCases(library) {
  describe('filters', () => {
    test.each([
      ['', [1, 2, 3, 4, BLANK]],
      ['title=Rivers', [1]],
      ['title__ne=Rivers', [2, 3, 4, BLANK]],
      ['id=9007199254740993', [BLANK]],
      ['id=9007199254740992', []],
      ['price=987654321987654.54321', [3]],
      ['price__gt=987654321987654.5432', [3]],
      ['price__gte=0.2&price__lt=1', [2, 4]],
      ['price__lte=0.1', [1]],
      ['price__between=0.1,0.2', [1, 2, 4]],
      ['price__nbetween=0.1,0.2', [3, BLANK]],
      ['id__gt=1&id__gt=3', [4, BLANK]],
      ['in_print=True', [1, 3]],
      ['published__lt=2020-02-01', [1]],
      ['sold_at=2024-02-01T01:30:00%2B02:00', [1]],
      ['sold_at__gt=2024-02-01T00:30:00', [2, 3]],
      ['title__in=Rivers,stones', [1]],
      ['title__nin=Rivers,Stones', [3, 4, BLANK]],
      ['title__ina=RIVERS,stones', [1, 2]],
      ['title__nina=RIVERS,stones', [3, 4, BLANK]],
      ['id__in=', []],
      ['title__contains=%C3%A9CLAIR', [3]],
      ['title__icontains=VER', [1]],
      ['title__containss=%C3%A9clair', []],
      ['title__ncontains=S', [4, BLANK]],
      ['title__contains=%25', [3]],
      ['title__contains=_', []],
      ['title__startswith=riv', [1]],
      ['title__startswiths=riv', []],
      ['title__nistartswith=riv', [2, 3, 4, BLANK]],
      ['title__endswith=RS', [1, 3]],
      ['title__nendswiths=rs', [2, 4, BLANK]],
      ['title__like=_iv%25', [1]],
      ['title__like=%25%5C%25%25', [3]],
      ['title__like=%25%5C', []],
      ['title__ilike=s%25S', [2]],
      ['blurb__null=true', [4, BLANK]],
      ['blurb__null=false', [1, 2, 3]],
      ['blurb__nnull=true', [1, 2, 3]],
      ['labels__acontains=x,y', [1]],
      ['labels__nacontains=x,y', [2, 3, 4, BLANK]],
      ['labels__acontainedby=x,y', [1, 3]],
      ['labels__aoverlap=x,z', [1, 4]],
      ['labels__aelement=x,y', [2]],
      ['labels__naelement=y', [2, 3, BLANK]],
      ['details.color=black', [1]],
      ['details.color__contains=BLACK', [1, 2]],
      ['details.color__null=true', [3, 4, BLANK]],
      ['details.signed=True', [1]],
      ['details.size=5', [1, 2]],
      ['details.size__gt=6', [3]],
      ['details.sizes.1=20', [1]],
      ['details.sizes__acontains=20,10', [1]],
      ['details.constructor__nnull=true', []],
      ['page__eq=3', [1]],
      ["title=';DROP TABLE books;--", []],
    ])('?%s', async (query, ids) => {
      expect(await library.ids('books', query)).toEqual(ids);
    });

    test.each([
      [{ or: [{ id: 1 }, { price__gte: 1 }], in_print: true }, [1, 3]],
      [{ or: { id: 1, title: 'Stones' } }, [1, 2]],
      [{ not: { or: [{ id: 1 }, { blurb: null }] } }, [2, 3]],
      [{ title__in: ['a"b,c'] }, [4]],
      [{ title__in: ['Rivers', null] }, [1, BLANK]],
      [{ labels__aoverlap: ['x,y'] }, [2]],
      [{ labels: ['x', 'y'] }, [1]],
      [{ 'details.size': 5 }, [1]],
      [{ 'details.size': '5' }, [2]],
      [{ filters: '[{"field":"id","operator":"lt","value":3}]', id__in: '2,3' }, [2]],
      [
        [
          {
            operator: 'or',
            value: [
              { field: 'id', operator: 'eq', value: 4 },
              { operator: 'and', value: [{ field: 'in_print', operator: 'eq', value: false }, { price__lt: 1 }] },
            ],
          },
        ],
        [2, 4],
      ],
    ])('filters=%j', async (filters, ids) => {
      expect(await library.ids('books', { filters: JSON.stringify(filters) })).toEqual(ids);
    });

    test('a query in a body answers as one in the URL', async () => {
      const body = {
        filters: { price__lt: 1 },
        ordering: ['-id'],
        fields: 'id',
        populate: ['author'],
        page: 2,
        page_size: 2,
      };
      const posted = await library.send('POST', 'datatables/books/data/query/', body);
      const got = await library.read('books', 'price__lt=1&ordering=-id&fields=id&populate=author&page=2&page_size=2');
      expect(posted.body).toEqual(got.body);
      expect(posted.body).toMatchObject({ total: 3, data: [{ id: 1, author: { name: 'Zoé' } }] });
    });

    test.each([
      [{ price: { $gt: 0.1, $lt: 1 } }, [2, 4]],
      [{ $or: [{ title: 'Rivers' }, { title: { $eq: 'Stones' } }], $not: { in_print: true } }, [2]],
      [{ $and: [{ $match: { 'author.name': 'Zoé' } }, { details: { $match: { color: 'black' } } }] }, [1]],
      [{ id: { $not: { $or: [1, { $gt: 2 }] } } }, [2]],
    ])('$find %j', async (match, ids) => {
      const { body } = await library.send('POST', 'query/', { $find: { _datastore: 'books', ...match } });
      expect(body.data.map(({ id }) => id)).toEqual(ids);
    });
  });

  describe('one row', () => {
    test('keeps every digit, and carries its version', async () => {
      const { body, headers } = await library.send(
        'GET',
        'datatables/books/data/3/?fields=price,sold_at,published,page',
      );
      expect(body.data).toEqual({
        price: parseJson('987654321987654.54321'),
        sold_at: '2024-02-15T12:00:00Z',
        published: '2021-06-15',
        page: null,
      });
      expect(headers.get('etag')).toBe('"1"');
    });

    test('is found by a composite key whose part holds a comma and a slash', async () => {
      const { body } = await library.send('GET', 'datatables/shelves/data/a%2Cb%2Fc,2/');
      expect(body.data).toEqual({ room: 'a,b/c', number: 2, color: 'green' });
    });

    test.each(['99', 'abc', '1,2', '99999999999999999999'])('%s is not found', async (id) => {
      const { status, body } = await library.send('GET', `datatables/books/data/${id}/`);
      expect([status, body.message]).toEqual([404, expect.stringContaining('not found')]);
    });
  });

  describe('search', () => {
    test.each([
      ['search=river', [1, 2]],
      ['search=stone', [2, 1]],
      ['search=stone&ordering=rank', [1, 2]],
      ['search=run water', [1]],
      ['search="old stones"', [1]],
      ['search="stones old"', []],
      ['search=old -water', [3]],
      ['search=pastry OR water&ordering=-id', [3, 1]],
      ['search_vector__search=stone', [2, 1]],
      ['title__search=stone', [2]],
      ['search=river&in_print=false', [2]],
      ["search=%26|!(:*'", []],
      ['search=', [1, 2, 3, 4, BLANK]],
    ])('?%s', async (query, ids) => {
      expect(await library.ids('books', query)).toEqual(ids);
    });

    test('a match in the first field ranks higher', async () => {
      const [inTitle, inBlurb] = await library.rows('books', 'search=stone');
      expect(inTitle.rank).toBeGreaterThan(inBlurb.rank);
      expect(inBlurb.rank).toBeGreaterThan(0);
    });

    test('a table with no search fields has no matches', async () => {
      expect(await library.ids('authors', 'search=Abe')).toEqual([]);
    });
  });
}
