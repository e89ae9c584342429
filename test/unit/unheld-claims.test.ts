import { expect, test } from 'vitest';
import { claimOn, keyClaim, tombstoneClaim } from '../../command-service/write-model/claims.js';
import { unheldClaims } from '../../command-service/write-model/unheld-claims.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { toNumeric } from '../../contracts/json/numbers.js';
import { catalogOf } from '../support/schemas.js';

const keyed = (type) => ({ fields: [{ name: 'id', type }], primaryKey: 'id' });
const catalog = catalogOf({ counted: keyed('integer'), named: keyed('number'), fresh: keyed('string') });
const [counted, named, fresh] = catalog.all(TABLES);
const after = (lastKey) =>
  unheldClaims(catalog, new Map([counted!, named!].map(({ id }) => [id, { lastRow: 1, lastKey }])));

test('only a key above the last, or a claim on a table that never had a row, is known to be free', () => {
  const free = [keyClaim(counted!, [11]), tombstoneClaim(counted!, [11]), keyClaim(fresh!, ['a'])];
  const open = [
    keyClaim(counted!, [10]),
    keyClaim(counted!, [-1]),
    claimOn(counted!.id, 'k11', [11]),
    keyClaim(named!, [11]),
  ];
  expect([...free, ...open].filter(after(10n))).toEqual(free);
});

test('a last key that a double cannot hold is not taken for a lower one', () => {
  expect(after(9007199254740993n)(keyClaim(counted!, [toNumeric('9007199254740993')]))).toBe(false);
});
