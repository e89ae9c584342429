import { expect, test } from 'vitest';
import { CatalogDraft } from '../../command-service/catalog-draft.js';
import { changeSchemas } from '../../command-service/evolution/change-schemas.js';
import { Findings } from '../../command-service/evolution/findings.js';
import { nodesOnCycles } from '../../command-service/graphs/cycles.js';
import { findTable } from '../../contracts/catalog/entries.js';
import { valueConverter } from '../../contracts/evolution/convert-value.js';
import { matches } from '../../contracts/filters/matches.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { contextOf } from '../support/deciding.js';
import { catalogOf } from '../support/schemas.js';

// Logs are replayed through these conversions, so a line here may be added but never changed.
test.each([
  ['string', '"007"', 'integer', '7'],
  ['string', '"1e3"', 'integer', '1000'],
  ['string', '""', 'integer', 'null'],
  ['string', '""', 'any', '""'],
  ['string', '"true"', 'boolean', 'true'],
  ['string', '"{\\"a\\":1}"', 'object', '{"a":1}'],
  ['string', '"a,b"', 'list', '["a","b"]'],
  ['string', '"31.01.2024"', { type: 'date', options: { format: '%d.%m.%Y' } }, '"2024-01-31"'],
  ['number', '987654321987654.54321', 'string', '"987654321987654.54321"'],
  ['number', '12', 'integer', '12'],
  ['number', '12.5', 'integer', undefined],
  ['integer', '1', 'boolean', 'true'],
  ['integer', '2', 'boolean', undefined],
  ['boolean', 'true', 'integer', '1'],
  ['boolean', 'false', 'string', '"false"'],
  ['date', '"2024-01-31"', 'datetime', '"2024-01-31T00:00:00.000000Z"'],
  ['datetime', '"2024-01-31T00:00:00.000000Z"', 'date', '"2024-01-31"'],
  ['datetime', '"2024-01-31T08:00:00.000000Z"', 'date', undefined],
  ['datetime', '"2024-01-31T08:00:00.500000Z"', 'string', '"2024-01-31T08:00:00.5Z"'],
  ['array', '[1]', 'string', '"[1]"'],
  ['array', '["1"]', { type: 'array', options: { arrayItem: { type: 'integer' } } }, '[1]'],
  ['any', '{"a":1}', 'number', undefined],
])('the %s %s becomes, as %j, %s', (from, stored, to, expected) => {
  const item = (type) => (typeof type === 'string' ? { type, options: {} } : type);
  const converted = valueConverter(item(from), item(to))(parseJson(stored));
  expect(converted instanceof Rejection ? undefined : stringifyJson(converted)).toBe(expected);
});

const owners = (type) => ({ fields: [{ name: 'id', type }], primaryKey: 'id' });
const pets = (type, ...more) => ({
  fields: [{ name: 'id', type: 'integer' }, { name: 'owner', type }, ...more],
  primaryKey: 'id',
  foreignKeys: [{ fields: 'owner', reference: { resource: 'owners' } }],
});
const catalog = catalogOf({ owners: owners('string'), pets: pets('string') });
const ROWS = { owners: [{ f1: '07' }], pets: [{ f1: 1, f2: '07' }] };

/** Every row was last written at position 5. */
function decide(descriptors, checked?) {
  const draft = new CatalogDraft(contextOf(catalog));
  const requests = Object.entries(descriptors).map(([name, descriptor]) => ({
    table: findTable(catalog, 1, name)!,
    descriptor,
    checked,
  }));
  const decider = changeSchemas(draft, requests, false);
  let scans = 0;
  for (let step = decider.next(); ;) {
    if (step.done) return { plans: step.value, events: draft.events, scans };
    const need = step.value;
    const rows =
      need.kind === 'scan' && ++scans
        ? ROWS[need.table.name].filter((values) => (need.changedAfter ?? 0) < 5 && matches(need.filter, values))
        : [];
    step = decider.next(rows.map((values, index) => ({ id: index + 1, version: 1, deleted: false, values })));
  }
}

test('an unchanged schema gives no event, and a looser one reads no row', () => {
  expect(decide({ pets: pets('string') })).toMatchObject({ events: [], scans: 0 });
  expect(decide({ pets: pets('string', { name: 'note' }) })).toMatchObject({ events: [{ shape: 1 }], scans: 0 });
});

test('rows that were checked ahead are read again only if they or their table have changed since', () => {
  const table = findTable(catalog, 1, 'owners')!;
  const tighter = { owners: { ...owners('string'), fields: [{ name: 'id', constraints: { maxLength: 1 } }] } };
  const clean = { backfill: {}, conflicts: new Findings(table), losses: new Findings(table) };
  const applies = ({ table: before, position }) => decide(tighter, { ...clean, before, position }).plans[0]!.can_apply;
  expect(applies({ table, position: 5 })).toBe(true);
  expect(applies({ table, position: 4 })).toBe(false);
  expect(applies({ table: { ...table }, position: 5 })).toBe(false);
});

test('the event holds the whole schema by id, and what fills the rows', () => {
  const { schema } = findTable(catalog, 1, 'pets')!;
  expect(decide({ pets: pets('string', { name: 'fed', type: 'time', default: '08:00' }) }).events).toEqual([
    {
      type: 'TableSchemaChanged',
      v: 1,
      table: 2,
      shape: 2,
      backfill: { defaults: { f3: '08:00:00.000000' } },
      schema: {
        ...schema,
        fields: [...schema.fields, { id: 'f3', name: 'fed', type: 'time', options: { default: '08:00' } }],
        issued: { fields: 3, keys: 2, indexes: 0 },
      },
    },
  ]);
});

test('a key changes type only together with the foreign keys to it, in either order', () => {
  expect(() => decide({ owners: owners('integer') })).toThrow("foreign key (owner) of 'shop:pets'");
  expect(() => decide({ pets: pets('integer') })).toThrow('Invalid Frictionless schema');
  for (const together of [
    { owners: owners('integer'), pets: pets('integer') },
    { pets: pets('integer'), owners: owners('integer') },
  ]) {
    const { plans, events } = decide(together);
    expect(plans.map(({ can_apply }) => can_apply)).toEqual([true, true]);
    expect(events).toMatchObject([{ shape: 2 }, { shape: 2 }]);
  }
});

test('cycles are found in a chain of any length, without what only leads into or out of them', () => {
  const chain = new Map(Array.from({ length: 50_000 }, (_, n) => [`${n}`, [`${n + 1}`]]));
  expect(nodesOnCycles(chain).size).toBe(0);
  expect([...nodesOnCycles(chain.set('7', ['8', '5']))]).toEqual(['5', '6', '7']);
});
