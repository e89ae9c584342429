import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Commit } from '../../contracts/events/commit.js';
import type { Event } from '../../contracts/events/event.js';
import { isRowEvent } from '../../contracts/records/events.js';
import type { Sql, Transaction } from '../../platform/postgres/database.js';
import type { Allowance } from '../../platform/postgres/pipeline.js';
import type { CatalogSnapshot } from '../../storage/postgres/catalog-table.js';
import { LoadedRows } from './loaded-rows.js';
import { needsRewrite, REWRITES } from './rewrites.js';
import type { Counters } from './row-state.js';
import { Step } from './step.js';

interface Logged {
  event: Event;
  commit: Commit;
}

/** A delete is a short event, but its row is loaded whole. */
const MOST_LOADED_CHARACTERS = 16 * 1024 * 1024;

export async function readCounters(sql: Sql, tenant: string): Promise<Map<number, Counters>> {
  const text = 'SELECT table_id, last_row, last_key FROM varve_write.counters WHERE tenant = $1';
  const rows = await sql.run({ text, values: [tenant], prepare: true });
  return new Map(rows.map(([table, row, key]) => [Number(table), { lastRow: Number(row), lastKey: BigInt(key ?? 0) }]));
}

/** Applies commits from the log to the write model's tables. The caller moves the checkpoint. */
export async function replay(
  transaction: Transaction,
  tenant: string,
  start: CatalogSnapshot,
  commits: readonly Commit[],
): Promise<CatalogSnapshot> {
  let { catalog, position } = start;
  const runs = splitAtRewrites(commits);
  for (let run = runs.shift(); run; run = runs.shift()) {
    const allowance = { left: run.length > 1 ? MOST_LOADED_CHARACTERS : Infinity };
    const step = await loadFor(transaction, tenant, catalog, run, allowance);
    if (allowance.left < 0) {
      runs.unshift(...inParts(run, Math.ceil(2 - allowance.left / MOST_LOADED_CHARACTERS)));
      continue;
    }
    let before = catalog;
    for (const { event, commit } of run) {
      before = step.catalog;
      step.applyEvent(event, commit);
    }
    if (runs.length === 0) for (const commit of commits) step.remember(commit);
    transaction.queue(...step.statements());
    catalog = step.catalog;
    position = Math.max(position, step.catalogPosition);

    const last = run.at(-1);
    if (!last) continue;
    const context = { transaction, tenant, event: last.event, position: last.commit.position, before, after: catalog };
    for (const rewrite of REWRITES) if (rewrite.follows(last.event)) await rewrite.run(context);
  }
  return { catalog, position };
}

/** A rewrite works on what is stored, so everything before it must be saved first. */
function splitAtRewrites(commits: readonly Commit[]): Logged[][] {
  let run: Logged[] = [];
  const runs = [run];
  for (const commit of commits) {
    for (const event of commit.events) {
      run.push({ event, commit });
      if (needsRewrite(event)) runs.push((run = []));
    }
  }
  return runs;
}

function inParts(run: Logged[], parts: number): Logged[][] {
  const size = Math.ceil(run.length / parts);
  return Array.from({ length: Math.ceil(run.length / size) }, (_, part) => run.slice(part * size, (part + 1) * size));
}

async function loadFor(
  transaction: Transaction,
  tenant: string,
  catalog: Catalog,
  run: Logged[],
  allowance: Allowance,
): Promise<Step> {
  const counters = await readCounters(transaction, tenant);
  const loaded = new LoadedRows(tenant, catalog, (statements) => transaction.runAll(statements), counters, 0);
  const rows = run.flatMap(({ event }) =>
    isRowEvent(event) && event.version > 1 ? [[event.table, event.row] as const] : [],
  );
  await loaded.load([{ rows }], [], allowance);
  return new Step(tenant, catalog, loaded);
}
