import type { Database } from '../../platform/postgres/database.js';
import { LIVE, REBUILDING } from '../../storage/postgres/read-control.js';
import { Generation, listRelations } from './generation.js';
import { lockRebuilds } from './rebuild.js';

const TABLES_PER_TRANSACTION = 50;

/** Drops the physical tables that no generation uses any more. It fails, rather than waits, if one is being read. */
export async function dropUnusedRelations(database: Database, tenant: string): Promise<void> {
  for (let more = true; more;) {
    more = await database.transaction(async (transaction) => {
      await lockRebuilds(transaction, tenant);
      const live = await Generation.open(transaction, LIVE, tenant);
      if (!live) return false;
      const building = await REBUILDING.read(transaction, tenant);
      const used = live.relations();
      const unused = [...(await listRelations(transaction, live.layout))]
        .filter(([relation, generation]) => !used.has(relation) && generation !== building?.epoch)
        .map(([relation]) => relation);
      if (unused.length === 0) return false;
      transaction.queue(
        { text: `SET LOCAL lock_timeout = '100ms'` },
        { text: `DROP TABLE ${unused.slice(0, TABLES_PER_TRANSACTION).join(', ')} CASCADE` },
      );
      return unused.length > TABLES_PER_TRANSACTION;
    });
  }
}
