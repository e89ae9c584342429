import { describe, expect, test } from 'vitest';
import { parseJson } from '../../../contracts/json/json.js';

export function aggregateCases(library) {
  describe('aggregates', () => {
    test('without groups there is one exact result', async () => {
      const { body } = await library.read('books', {
        _aggregate:
          'count(*),count(price),count(distinct price),sum(price),min(title),max(sold_at),min(in_print),max(id)',
      });
      const result =
        parseJson(`{"count": 5, "count_price": 4, "count_distinct_price": 3, "sum_price": 987654321987655.04321,
        "min_title": "100% Éclairs", "max_sold_at": "2024-02-15T12:00:00Z", "min_in_print": false, "max_id": 9007199254740993}`);
      expect([body.data, body.aggregates, body.total]).toEqual([[result], result, 1]);
    });

    test.each([
      [
        'id=99&_aggregate=count(*),sum(price),avg(price),array_agg(id)',
        [{ count: 0, sum_price: null, avg_price: null, array_agg_id: null }],
      ],
      [
        'id__lt=3&_aggregate=sum(price) as total,AVG(price),variance(price)',
        [{ total: 0.3, avg_price: 0.15, variance_price: 0.005 }],
      ],
      [
        'id__lt=4&_aggregate=stddev(id),avg(author_id)',
        parseJson('[{"stddev_id": 1, "avg_author_id": 1.333333333333333333333333333333333}]'),
      ],
      [
        'id__in=2,4,1&_aggregate=array_agg(sold_at),json_agg(labels),string_agg(published)',
        [
          {
            array_agg_sold_at: ['2024-01-31T23:30:00Z', '2024-02-01T00:30:00.25Z', null],
            json_agg_labels: [['x', 'y'], ['x,y'], ['y', 'z']],
            string_agg_published: '2020-01-31, 2020-02-01',
          },
        ],
      ],
      ['_aggregate=sum(details.size) as sum,max(details.size) as max', [{ sum: 17, max: '5' }]],
      ['_group_by=in_print', [{ in_print: false }, { in_print: true }, { in_print: null }]],
      ['_group_by=author.name&_aggregate=count(*)&tags.name__in=nature,short', [{ 'author.name': 'Zoé', count: 2 }]],
      [
        '_group_by=author_id&_aggregate=sum(price)&_having=sum_price__lte=0.3&ordering=sum_price',
        [
          { author_id: null, sum_price: 0.2 },
          { author_id: 1, sum_price: 0.3 },
        ],
      ],
      ['_group_by=author_id&_aggregate=sum(price) as s&_having=s > 0.2,count(*) >= 2', [{ author_id: 1, s: 0.3 }]],
      ['_group_by=author_id&_having=max(published) > 2021-01-01', [{ author_id: 2 }]],
      [
        '_group_by=author_id&_aggregate=count(*)&author_id=2&populate=author',
        [{ author_id: 2, count: 1, author: expect.objectContaining({ name: 'Abe' }) }],
      ],
      [
        "_group_by=date_trunc('year', published)&_aggregate=count(*)&ordering=-year",
        [
          { year: '2021-01-01', count: 1 },
          { year: '2020-01-01', count: 2 },
          { year: null, count: 2 },
        ],
      ],
      ["_group_by=date_trunc('week', published) as monday&id__lt=3", [{ monday: '2020-01-27' }]],
      [
        "_group_by=date_trunc('month', sold_at)&_aggregate=count(*)&id__lt=4",
        [
          { month: '2024-01-01T00:00:00Z', count: 1 },
          { month: '2024-02-01T00:00:00Z', count: 2 },
        ],
      ],
      [
        "_group_by=date_trunc('day', sold_at AT TIME ZONE 'America/New_York')&_aggregate=count(*)&id__lt=3",
        [{ day: '2024-01-31T05:00:00Z', count: 2 }],
      ],
      ['search=river&_aggregate=count(*)', [{ count: 2 }]],
    ])('?%s', async (query, groups) => {
      expect(await library.rows('books', query)).toEqual(groups);
    });

    test('groups are paged, and total is their number', async () => {
      const query = '_group_by=price&_aggregate=count(*)&ordering=-count';
      const { body } = await library.read('books', `${query}&page_size=2`);
      expect([body.data, body.total]).toEqual([
        [
          { price: 0.2, count: 2 },
          { price: 0.1, count: 1 },
        ],
        4,
      ]);
      expect((await library.read('books', `${query}&page_size=2&page=7`)).body).toMatchObject({ data: [], total: 4 });
      expect((await library.read('books', `${query}&_count=true`)).body).toMatchObject({ data: [], total: 4 });
      expect(await library.walk('books', query, 3)).toEqual(await library.rows('books', query));
    });

    test('a body takes them without the underscore', async () => {
      const query = { aggregate: ['count(*)'], group_by: ['author_id'], having: { count__lt: 2 } };
      const { body } = await library.send('POST', 'datatables/books/data/query/', query);
      expect(body.data).toEqual([{ author_id: 2, count: 1 }]);
    });
  });
}
