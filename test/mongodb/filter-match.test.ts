// A write is judged by `matches` and a read by MongoDB, so the two must agree on every filter and every row.
import fc from 'fast-check';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { matches } from '../../contracts/filters/matches.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import { writeDocuments } from '../../projection-workers/mongodb/write-rows.js';
import { toDocument, valuesOf } from '../../storage/mongodb/documents.js';
import { filterMatch } from '../../storage/mongodb/filter-match.js';
import { filter, rows, schema } from '../api/queries/random-filters.js';

const client = new MongoClient(inject('mongoUrl')!);
const collection = (name) => client.db().collection(`test.${name}`);

beforeAll(async () => {
  const documents = rows.map((values, row) => toDocument(row, 1, values));
  for (const name of ['plain', 'indexed']) await collection(name).insertMany(documents);
  await collection('indexed').createIndex({ '$**': 1 });
});

afterAll(() => client.close());

test.each(['plain', 'indexed'])('a match on a %s collection selects the rows that match in memory', async (name) => {
  await fc.assert(
    fc.asyncProperty(filter, async (tree) => {
      const found = await collection(name).find(filterMatch(tree, schema)).project({ _id: 1 }).toArray();
      const ids = found.map(({ _id }) => _id).sort((left, right) => left - right);
      expect(ids).toEqual(rows.flatMap((values, row) => (matches(tree, values) ? [row] : [])));
    }),
    { seed: 2, numRuns: 1500 },
  );
});

test('a pattern with many wildcards is matched, however long the text', async () => {
  const texts = [`${'a'.repeat(200_000)}b`, 'a'.repeat(200_000), 'ab\n'];
  await collection('long').insertMany(texts.map((text, row) => toDocument(row, 1, { f1: text })));
  const like = (text) => ({ kind: 'text', operand: { field: 'f1' }, test: 'like', text, ignoreCase: true });
  const idsOf = (text) => collection('long').distinct('_id', filterMatch(like(text), schema));
  expect([await idsOf(`${'%a'.repeat(30)}%b`), await idsOf('%b'), await idsOf('a__')]).toEqual([[0], [0], [2]]);
});

test('every value comes back as it went in', async () => {
  const values = parseJson(`{
    "f1": [0.1, -2147483649, 9007199254740991, -9223372036854775808, 987654321987654.54321, 1e308, 1.5e-308, 5e-324,
      1234567890123456789012345678901234, -0.0001234567890123456789012345678901234],
    "f2": {"": 1, "%": 2, "%2e": 3, "a.b": {"$gt": ""}, "_id": null, "__proto__": {"x": 1}, "_bsontype": "Long",
      "toBSON": 1, "link": {"$ref": "c", "$id": 1}, "$numberDecimal": "1"},
    "+$where": "1", "+a.b": 2, "+": 3, "+_deleted": true }`);
  await collection('values').insertOne(toDocument(1, 1, values));
  const back = valuesOf(await collection('values').findOne());
  expect(back).toEqual(values);
  expect(stringifyJson(back.f1)).toBe(stringifyJson(values.f1));
});

test('versions that are written in any order, twice and at once, leave the latest', async () => {
  const versions = [{ f1: 'created' }, { f1: 'updated' }, undefined, { f1: 'created again' }, undefined];
  let row = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(4), fc.boolean()), { minLength: 1 }),
      fc.boolean(),
      async (writes, atOnce) => {
        const documentAt = (index) => toDocument(row, index + 1, versions[index]);
        const write = ([index, asNew]) => writeDocuments(collection('guarded'), [documentAt(index)], asNew);
        row++;
        if (atOnce) await Promise.all(writes.map(write));
        else for (const one of writes) await write(one);
        const latest = Math.max(...writes.map(([index]) => index));
        expect(await collection('guarded').findOne({ _id: row })).toEqual(documentAt(latest));
      },
    ),
    { seed: 3, numRuns: 60 },
  );
});
