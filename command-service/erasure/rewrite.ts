import { SubjectsErased, UserErased } from '../../contracts/erasure/events.js';
import { storedKeys } from '../../contracts/erasure/unsealed.js';
import { destroyKeys } from '../../platform/keys/key-store.js';
import { forgetLogins } from '../../storage/postgres/last-logins.js';
import type { Rewrite } from '../write-model/rewrites.js';

// A live row loses its values through an event of its own, which also frees its claims.
const ERASE_FROM_ROWS = `
  UPDATE varve_write.rows r SET
    erased_at = coalesce(erased_at, '{}')
      || (SELECT jsonb_object_agg(field, $2::bigint) FROM jsonb_array_elements_text(erased.fields) field),
    data = CASE WHEN deleted THEN data - ARRAY(SELECT jsonb_array_elements_text(erased.fields)) ELSE data END
  FROM jsonb_to_recordset($3) AS erased("table" integer, "row" bigint, fields jsonb)
  WHERE tenant = $1 AND table_id = erased."table" AND r._row = erased."row"`;

/** The keys go in the transaction that moves the write model past the event, so a crash cannot leave them behind. */
export const ERASURE_REWRITE: Rewrite = {
  follows: (event) => SubjectsErased.is(event) || UserErased.is(event),
  run({ transaction, tenant, event, position, after }) {
    if (UserErased.is(event)) transaction.queue(forgetLogins(tenant, event.user));
    if (SubjectsErased.is(event)) {
      const values = [
        tenant,
        position,
        JSON.stringify(event.rows.map((row) => ({ ...row, fields: storedKeys(after, row.table, row.fields) }))),
      ];
      transaction.queue(...destroyKeys(tenant, event.keys), { text: ERASE_FROM_ROWS, values });
    }
    return Promise.resolve();
  },
};
