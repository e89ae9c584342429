import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROVIDERS } from '../../support/api.js';
import { seeded } from '../../support/garble.js';
import { loadApp } from './fixture.js';
import { LIBRARY } from './library.js';

const pick = (words) => fc.constantFrom(...words.split(' '));
const name = pick(
  'id title price in_print published sold_at labels labels.0 details details.size details.a.b author author.name author.publisher.id ' +
    'author.books tags tags.name search_vector rank count sum_price extra extra.x __proto__ author.constructor * . "title" _id',
);
const operator = pick(
  'eq ne gt lte in nina between null contains nlike acontains naoverlap acontainedby aelement search',
);
const text = pick('1 -1 0.5 1e400 9223372036854775808 true a,b 1,2 , % \\ \' " {} [] [null] 2024-02-01 0001-01-01 é');
const json = fc.oneof(text, fc.jsonValue({ maxDepth: 2 }));
const spelled = (template, ...parts) =>
  fc.tuple(...parts).map((values) => template.replace(/#/g, () => values.shift()));
const call = spelled('#(#)', pick('count sum avg min max stddev variance array_agg string_agg'), name);
const bucket = spelled(
  "date_trunc('#', # AT TIME ZONE '#')",
  pick('hour week year'),
  name,
  pick('UTC Asia/Kolkata US/Eastern +05'),
);
const key = spelled('#__#', name, operator);

const parameter = fc.oneof(
  fc.tuple(key, text),
  fc.tuple(pick('filters'), fc.dictionary(fc.oneof(key, key, pick('or not')), json, { maxKeys: 2 })),
  fc.tuple(pick('ordering fields populate _group_by'), fc.oneof(name, spelled('-#', name))),
  fc.tuple(pick('_aggregate ordering'), call),
  fc.tuple(pick('_group_by'), bucket),
  fc.tuple(pick('_having'), spelled('# # #', fc.oneof(call, name), pick('= > !='), text)),
  fc.tuple(pick('search as_of include_deleted page page_size offset _count _total cursor'), pick('1 true 3')),
);

test.each(PROVIDERS)('on %s, a garbled query is answered or refused, and never fails', async (provider) => {
  const library = await loadApp(provider, LIBRARY);
  const queries = fc.sample(fc.array(parameter, { minLength: 1, maxLength: 3 }), seeded(300));
  const statuses = new Set();
  for (const query of queries) {
    const { status, body } = await library.read('books', Object.fromEntries(query));
    expect([200, 400], JSON.stringify(query)).toContain(status);
    expect(body.message, JSON.stringify(query)).not.toContain('The database');
    statuses.add(status);
  }
  expect(statuses.size).toBe(2);
});
