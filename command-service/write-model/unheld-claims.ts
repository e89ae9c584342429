import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES } from '../../contracts/catalog/entries.js';
import { keyFields } from '../../contracts/schema/table-schema.js';
import { keyClaim, tableOfClaim, tombstoneClaim } from './claims.js';
import type { Counters } from './row-state.js';

export type ClaimTest = (claim: string) => boolean;

/**
 * Tells the claims that the counters prove no row holds: any on a table that never had a row, and a key above all
 * that its table has had. Most claims of an import are such, and need no look-up.
 */
export function unheldClaims(catalog: Catalog, counters: ReadonlyMap<number, Counters>): ClaimTest {
  const tests = new Map<number, ClaimTest>();
  return (claim) => {
    const id = tableOfClaim(claim);
    let test = tests.get(id);
    if (!test) tests.set(id, (test = testFor(catalog, id, counters.get(id))));
    return test(claim);
  };
}

function testFor(catalog: Catalog, id: number, counters: Counters | undefined): ClaimTest {
  if (!counters?.lastRow) return () => true;
  const table = catalog.get(TABLES, id);
  if (!table || keyFields(table.schema)[0]?.generated !== 'sequence') return () => false;
  const prefixes = [keyClaim(table, []), tombstoneClaim(table, [])];
  // Rounding keeps the order, so a key that is higher as a double is higher.
  const lastKey = Number(counters.lastKey);
  return (claim) => prefixes.some((prefix) => claim.startsWith(prefix) && Number(claim.slice(prefix.length)) > lastKey);
}
