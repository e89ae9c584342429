import { describe, expect, test } from 'vitest';

const cursorOf = (json) => Buffer.from(json).toString('base64url');

export function refusalCases(library) {
  describe('a bad query is a 400 that names the cause', () => {
    test.each([
      ['title__near=x', "operator 'near'"],
      ['price__rcontains=1', 'Range operators are not offered'],
      ['price__vector_near=[1]', 'Vector search is not offered'],
      ['_topk=3', 'Vector search is not offered'],
      ['_totl=false', "parameter '_totl'"],
      ['title.first=x', "'title.first'"],
      ['price=cheap', "'price'"],
      ['id=1.5', "'id'"],
      ['id=99999999999999999999', '64 bits'],
      ['price=1e999999999', "'price'"],
      ['filters={"details.size__gt":"\\u0000"}', 'NUL'],
      ['filters={"details.\\u0000":1}', 'NUL'],
      ['title=a%00', 'NUL'],
      ['filters={"title__search":"\\u0000"}', 'NUL'],
      ['published=2021-02-30', "'published'"],
      ['price__contains=1', "'contains' does not apply to the type number"],
      ['title__aoverlap=a', "'aoverlap' does not apply to the type string"],
      ['details__gt=1', "'gt' does not apply to the type object"],
      ['price__between=1', 'two values'],
      ['price__null=maybe', 'true or false'],
      ['price__search=x', 'cannot be searched'],
      [`title__contains=${'x'.repeat(1001)}`, '1000 characters'],
      ['filters={', 'not valid JSON'],
      ['filters=5', 'JSON object'],
      ['filters={"title":"\\ud800"}', 'surrogate'],
      ['filters={"price__gt":null}', "'price'"],
      ['filters=[{"operator":"xor","value":[]}]', "'field'"],
      ['filters=[{"field":"id","operator":"eq"}]', "'value'"],
      [`filters=${'['.repeat(65)}${']'.repeat(65)}`, 'VARVE_MAX_JSON_DEPTH'],
      ['id=1&'.repeat(201), 'VARVE_MAX_FILTER_TERMS'],
      ['ordering=details', 'no order'],
      ['ordering=tags.name', 'many'],
      ['_sort=id&_order=up', "'_order'"],
      ['page=0', "'page'"],
      ['page_size=-1', "'page_size'"],
      ['page_size=10001', 'VARVE_MAX_PAGE_SIZE'],
      ['page_size=1&page_size=2', 'more than once'],
      ['page=2&offset=2', "'page' and 'offset'"],
      ['cursor=abc', "'cursor'"],
      [`cursor=${cursorOf('{"query":"other","offset":1,"size":1}')}`, 'another query'],
      ['allowed_actions=fly', "'fly'"],
      ['populate=editor', "'editor'"],
      ['populate=author.loans', "'loans!lender_id' or 'loans!borrower_id'"],
      ['populate=author.mentor.mentor.mentor', 'VARVE_MAX_RELATION_DEPTH'],
      ['author.mentor.mentor.mentor.id=1', 'VARVE_MAX_RELATION_DEPTH'],
      [
        'author.id=1&tags.id=1&book_tags.tag_id=1&author.mentor.id=1&author.books.id=1&tags.books.id=1',
        'VARVE_MAX_RELATION_PATHS',
      ],
      ['_aggregate=median(price)', 'median'],
      ['_aggregate=sum(title)', 'sum(title)'],
      ['_aggregate=sum(*)', 'needs a field'],
      ['_aggregate=count(*),count(*)', "'count'"],
      ['_aggregate=count(*)&_having=total>1', "'total'"],
      ['_aggregate=count(*)&_having=count', "'_having'"],
      ['_aggregate=count(*)&_having=count>many', "'count'"],
      ['_aggregate=count(*)&populate=author', "'_group_by'"],
      ['_having=count>1', "'_aggregate'"],
      ['_group_by=title&ordering=price', "'price'"],
      ["_group_by=date_trunc('eon', sold_at)", 'eon'],
      ["_group_by=date_trunc('day', title)", "'title'"],
      ["_group_by=date_trunc('day', sold_at AT TIME ZONE 'Mars/Olympus')", 'Mars/Olympus'],
      ['as_of=yesterday', "'as_of'"],
      ['as_of=99999999999999999999', 'future'],
    ])('%#: ?%s', async (query, cause) => {
      const { status, body } = await library.read('books', query);
      expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
    });

    test('a cursor whose values were altered', async () => {
      const { body } = await library.read('books', 'page_size=1');
      const json = Buffer.from(body.pagination.next_cursor, 'base64url').toString();
      const answer = await library.read('books', { cursor: cursorOf(json.replace('"f1":1', '"f1":"x"')) });
      expect([answer.status, answer.body.message]).toEqual([400, expect.stringContaining("'cursor'")]);
    });

    test.each([
      ['GET', 'datatables/books/data/1/?title=x', undefined, "'title'"],
      ['POST', 'datatables/books/data/query/', { vector: { field: 'x' } }, 'Vector search is not offered'],
      ['POST', 'datatables/books/data/query/', { sort: 'id' }, "'sort'"],
      [
        'POST',
        'datatables/books/data/query/',
        { filters: { id__in: Array(10_001).fill(1) } },
        'VARVE_MAX_REQUEST_ROWS',
      ],
      ['POST', 'query/', { $find: { id: 1 } }, '_datastore'],
      ['POST', 'query/', { $find: { _datastore: 'books', id: { $near: 1 } } }, '$near'],
    ])('%#: %s %s', async (method, path, query, cause) => {
      const { status, body } = await library.send(method, path, query);
      expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
    });

    test.each(['nope=1', 'ordering=nope', 'fields=nope', '_group_by=nope', 'author.nope=1'])(
      '?%s, where undeclared fields are not kept',
      async (query) => {
        const { status, body } = await library.read('books', query);
        if (library.provider !== 'flat_table') expect(status).toBe(200);
        else expect([status, body.message]).toEqual([400, expect.stringContaining("'nope'")]);
      },
    );
  });
}
