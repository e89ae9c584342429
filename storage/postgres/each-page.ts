import type { Sql } from '../../platform/postgres/database.js';
import type { Cells, Statement } from '../../platform/postgres/pipeline.js';

const PAGE_CHARACTERS = 4_000_000;
export const FIRST_PAGE_ROWS = 50;
const MOST_PAGE_ROWS = 5000;

/**
 * Runs a statement that reads a page in the order of an index. Just after a bulk load the planner takes the table for
 * small, and would sort all the rest of it for every page.
 */
export async function readInIndexOrder(sql: Pick<Sql, 'runAll'>, statement: Statement): Promise<Cells[]> {
  const sorting = (state: string): Statement => ({ text: `SELECT set_config('enable_sort', '${state}', true)` });
  const [, rows = []] = await sql.runAll([sorting('off'), statement, sorting('on')]);
  return rows;
}

/** Reads a large result by keyset, in pages that are sized by how large the rows of the last one were. */
export async function eachPage(
  sql: Sql,
  pageAfter: (last: Cells | undefined, limit: number) => Statement,
  take: (rows: Cells[]) => void,
): Promise<void> {
  let last: Cells | undefined;
  for (let limit = FIRST_PAGE_ROWS; ;) {
    const rows = await readInIndexOrder(sql, pageAfter(last, limit));
    if (rows.length > 0) take(rows);
    if (rows.length < limit) return;
    last = rows.at(-1);
    limit = nextPageSize(rows);
  }
}

export function nextPageSize(page: readonly Cells[]): number {
  const characters = page.flat().reduce((sum, cell) => sum + (cell?.length ?? 0), 0);
  return Math.min(MOST_PAGE_ROWS, Math.ceil((page.length * PAGE_CHARACTERS) / characters));
}
