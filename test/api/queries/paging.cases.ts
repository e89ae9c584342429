import { describe, expect, test } from 'vitest';
import { BLANK } from './library.js';

export function pagingCases(library) {
  describe('order and pages', () => {
    const orders = [
      ['ordering=price', [1, 2, 4, 3, BLANK]],
      ['ordering=-price', [3, 2, 4, 1, BLANK]],
      ['ordering=-price,-id', [3, 4, 2, 1, BLANK]],
      ['ordering=title', [3, 1, 2, 4, BLANK]],
      ['ordering=-author_id,-sold_at', [3, 2, 1, 4, BLANK]],
      ['ordering=-id', [BLANK, 4, 3, 2, 1]],
      ['_sort=published&_order=desc', [3, 2, 1, 4, BLANK]],
      ['ordering=details.size', [1, 3, 2, 4, BLANK]],
      ['ordering=-details.size', [2, 3, 1, 4, BLANK]],
      ['ordering=author.name', [3, 1, 2, 4, BLANK]],
      ['ordering=-author.publisher.country,-id', [2, 1, 3, BLANK, 4]],
      ['search=stone', [2, 1]],
    ];

    test.each(orders)('?%s, whole and by cursor', async (query, ids) => {
      expect(await library.ids('books', query)).toEqual(ids);
      expect((await library.walk('books', query, 1)).map(({ id }) => id)).toEqual(ids);
    });

    test.each([
      ['page=2&page_size=2', [3, 4]],
      ['limit=2&offset=3', [4, BLANK]],
      ['offset=4', [BLANK]],
      ['_start=1&_end=3', [2, 3]],
      ['page=2&page_size=2&ordering=-price', [4, 1]],
      ['page=9&page_size=2', []],
      ['_count=true', []],
    ])('?%s counts every match', async (query, ids) => {
      const { body } = await library.read('books', query);
      expect([body.data.map(({ id }) => id), body.total]).toEqual([ids, 5]);
    });

    test('a page says where it stands', async () => {
      const { body } = await library.read('books', 'page=2&page_size=2');
      expect(body.pagination).toEqual({
        offset: 2,
        limit: 2,
        count: 2,
        current_page: 2,
        total_pages: 3,
        has_next: true,
        has_previous: true,
        next_cursor: expect.any(String),
      });
      const last = await library.read('books', { cursor: body.pagination.next_cursor });
      expect(last.body).toMatchObject({
        total: 5,
        pagination: { offset: 4, count: 1, has_next: false, next_cursor: null },
      });
    });

    test('_total=false leaves out the count', async () => {
      const { body } = await library.read('books', 'page_size=2&_total=false');
      expect(body).not.toHaveProperty('total');
      expect(body.pagination).toMatchObject({ total_pages: null, has_next: true });
    });
  });
}
