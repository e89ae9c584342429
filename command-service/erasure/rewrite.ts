import type { Catalog } from '../../contracts/catalog/catalog.js';
import { SubjectsErased, UserErased } from '../../contracts/erasure/events.js';
import { pastConversions } from '../../contracts/evolution/conversions.js';
import { undeclaredKey } from '../../contracts/records/row.js';
import { fieldById } from '../../contracts/schema/table-schema.js';
import { destroyKeys } from '../../platform/keys/key-store.js';
import { forgetLogins } from '../../storage/postgres/last-logins.js';
import type { Rewrite } from '../write-model/rewrites.js';

// A live row loses its values through an event of its own, which also frees its claims.
const ERASE_FROM_ROWS = `
  UPDATE varve_write.rows r SET erased_at = $2,
    data = CASE WHEN deleted THEN data - ARRAY(SELECT jsonb_array_elements_text(erased.fields)) ELSE data END
  FROM jsonb_to_recordset($3) AS erased("table" integer, "row" bigint, fields jsonb)
  WHERE tenant = $1 AND table_id = erased."table" AND r._row = erased."row"`;

/** A row that was last written before a field took over an undeclared value still has it under that name. */
function storedKeys(catalog: Catalog, { table, fields }: { table: number; fields: string[] }): string[] {
  const undeclared = pastConversions(catalog, table).flatMap(({ after, backfill: { adopted = [] } }) =>
    adopted.flatMap((field) => (fields.includes(field) ? undeclaredKey(fieldById(after, field).name) : [])),
  );
  return [...fields, ...undeclared];
}

/** The keys go in the transaction that moves the write model past the event, so a crash cannot leave them behind. */
export const ERASURE_REWRITE: Rewrite = {
  follows: (event) => SubjectsErased.is(event) || UserErased.is(event),
  run({ transaction, tenant, event, position, after }) {
    if (UserErased.is(event)) transaction.queue(forgetLogins(tenant, event.user));
    if (SubjectsErased.is(event)) {
      const values = [
        tenant,
        position,
        JSON.stringify(event.rows.map((row) => ({ ...row, fields: storedKeys(after, row) }))),
      ];
      transaction.queue(...destroyKeys(tenant, event.keys), { text: ERASE_FROM_ROWS, values });
    }
    return Promise.resolve();
  },
};
