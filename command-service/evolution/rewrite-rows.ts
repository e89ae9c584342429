// What a schema change does to the write model: the claims of keys come and go. Rows are converted as they are read.
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { TableSchemaChanged } from '../../contracts/evolution/events.js';
import { keyFields } from '../../contracts/schema/table-schema.js';
import { eachPage } from '../../storage/postgres/each-page.js';
import { claimsOf, keyOfClaim, uniqueRulesOf } from '../write-model/claims.js';
import { parseStoredRow, ROW_COLUMNS } from '../write-model/loaded-rows.js';
import type { Rewrite } from '../write-model/rewrites.js';
import { sequenceKeyOf } from '../write-model/row-state.js';
import { INSERT_CLAIMS } from '../write-model/tables.js';

const SELECT_PAGE = `SELECT ${ROW_COLUMNS} FROM varve_write.rows
  WHERE tenant = $1 AND table_id = $2 AND _row > $3 ORDER BY _row LIMIT $4`;

// After the key's id comes `#`, `-` or `=`. Digits, which would make it another key, sort between the last two.
const DELETE_CLAIMS_OF_KEY = `DELETE FROM varve_write.claims WHERE tenant = $1
  AND (claim >= $2 || '#' AND claim < $2 || '.' OR claim >= $2 || '=' AND claim < $2 || '>')`;

const RAISE_LAST_KEY = `UPDATE varve_write.counters SET last_key = greatest(last_key, $3) WHERE tenant = $1 AND table_id = $2`;

export const SCHEMA_REWRITE: Rewrite = {
  follows: (event) => TableSchemaChanged.is(event),
  async run({ transaction, tenant, event, ...catalogs }) {
    if (!TableSchemaChanged.is(event)) return;
    const [before, after] = [catalogs.before.require(TABLES, event.table), catalogs.after.require(TABLES, event.table)];
    for (const key of keysOnlyIn(before, after)) {
      transaction.queue({ text: DELETE_CLAIMS_OF_KEY, values: [tenant, `${after.id}.${key}`] });
    }
    const newKeys = keysOnlyIn(after, before);
    if (newKeys.length === 0 && sequenceOf(after) === sequenceOf(before)) return;

    let lastKey = 0n;
    await eachPage(
      transaction,
      ([last] = ['0'], limit) => ({ text: SELECT_PAGE, values: [tenant, after.id, last ?? null, limit] }),
      (page) => {
        const rows = page.map((cells) => parseStoredRow(catalogs.after, after.id, cells));
        for (const key of rows.map((row) => sequenceKeyOf(after, row) ?? 0n)) if (key > lastKey) lastKey = key;
        const taken = rows.flatMap((row) =>
          claimsOf(after, row).flatMap((claim) => (newKeys.includes(keyOfClaim(claim)) ? { claim, id: row.id } : [])),
        );
        if (taken.length === 0) return;
        const [claims, ids] = [taken.map(({ claim }) => claim).join('\n'), taken.map(({ id }) => id).join(',')];
        transaction.queue({ text: INSERT_CLAIMS, values: [tenant, claims, `{${ids}}`] });
      },
    );
    transaction.queue({ text: RAISE_LAST_KEY, values: [tenant, after.id, String(lastKey)] });
  },
};

function keysOnlyIn(table: Table, other: Table): string[] {
  const idsOf = (one: Table): string[] => [...uniqueRulesOf(one), ...one.schema.foreignKeys].map(({ id }) => id);
  return idsOf(table).filter((id) => !idsOf(other).includes(id));
}

function sequenceOf({ schema }: Table): string | undefined {
  return keyFields(schema).find(({ generated }) => generated === 'sequence')?.id;
}
