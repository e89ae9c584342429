// An import may take several commits, and no reference may dangle between two of them.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import type { ForeignKey } from '../../contracts/schema/table-schema.js';
import { FileRefusal } from '../../platform/tabular/file-problems.js';
import { dependencyOrder, inOrderOfNeeds, type Graph, type Order } from '../dependency-order.js';
import { NumberList } from '../number-list.js';
import { targetClaim } from '../records/references.js';
import { partsOf } from '../write-model/claims.js';
import type { StagedRows } from './staged-rows.js';

/** Small enough that no other request waits long behind one. */
const COMMIT_ROWS = 250;
const COMMIT_BYTES = 2 * 1024 * 1024;

export function inTableOrder<Item extends { table: Table }>(items: readonly Item[]): Item[] {
  return inOrderOfNeeds<Item, ForeignKey['table']>(
    items,
    ({ table }) => table.id,
    ({ table }) => table.schema.foreignKeys.map((key) => key.table),
  );
}

/** The order in which the rows are committed. It depends on the files alone, so a stopped import can go on from a count. */
export async function orderRows(rows: StagedRows, tables: readonly Table[], catalog: Catalog): Promise<Order> {
  const looksAhead = tables.some((table, place) =>
    table.schema.foreignKeys.some((key) => tables.findIndex(({ id }) => id === key.table) >= place),
  );
  const graph = looksAhead ? await referencesAmong(rows, catalog) : { size: rows.count, needed: () => undefined };
  return dependencyOrder(graph, givenKeysFirst(rows));
}

/** The row numbers of each commit, from the `done`th row of the order on. */
export function planCommits(rows: StagedRows, { nodes, endsGroup }: Order, done: number, limits: Limits): Int32Array[] {
  const mostRows = Math.min(limits.requestRows, limits.commitEvents - 1);
  if (rows.count <= mostRows && rows.bytesOf(0, rows.count) <= limits.bodyBytes) return [nodes.subarray(done)];
  const commits: Int32Array[] = [];
  const wholes = edgesToKeepWhole(rows, limits);
  const staysWithNext = (place: number): boolean =>
    wholes.some(([first, end]) =>
      [nodes[place] ?? -1, nodes[place + 1] ?? -1].every((row) => row >= first && row < end),
    );
  let [start, groupStart, bytes, groupBytes] = [done, done, 0, 0];
  for (let place = done; place < nodes.length; place++) {
    groupBytes += rows.bytesOf(nodes[place] ?? 0);
    if (!endsGroup[place] || staysWithNext(place)) continue;
    const size = place + 1 - groupStart;
    if (size >= limits.commitEvents) throw circleTooLarge(rows, nodes[groupStart] ?? 0, size, limits);
    if (
      groupStart > start &&
      (place + 1 - start > Math.min(mostRows, COMMIT_ROWS) || bytes + groupBytes > COMMIT_BYTES)
    ) {
      commits.push(nodes.subarray(start, groupStart));
      [start, bytes] = [groupStart, 0];
    }
    [groupStart, bytes, groupBytes] = [place + 1, bytes + groupBytes, 0];
  }
  return [...commits, nodes.subarray(start)];
}

/** A graph's rules concern all of its edges, so only those that share a commit can be rehearsed together. */
function edgesToKeepWhole(rows: StagedRows, limits: Limits): [first: number, end: number][] {
  return rows.tableRanges().filter(([first, end]) => {
    const fits = end - first < limits.commitEvents && rows.bytesOf(first, end) < limits.commitBytes / 4;
    return fits && rows.originOf(first).table.edgesOf !== undefined;
  });
}

/** Within each table, so that no key is generated which a later row brings. */
function* givenKeysFirst(rows: StagedRows): Generator<number> {
  for (const [start, end] of rows.tableRanges()) {
    for (let row = start; row < end; row++) if (rows.bringsKey(row)) yield row;
    for (let row = start; row < end; row++) if (!rows.bringsKey(row)) yield row;
  }
}

async function referencesAmong(rows: StagedRows, catalog: Catalog): Promise<Graph> {
  const [starts, targets] = [new NumberList(), new NumberList()];
  for (let first = 0; first < rows.count;) {
    const numbers: number[] = [];
    for (let bytes = 0; first < rows.count && bytes < COMMIT_BYTES / 8; bytes += rows.bytesOf(first++))
      numbers.push(first);
    for (const { table, values } of rows.read(Int32Array.from(numbers))) {
      starts.push(targets.length);
      for (const key of table.schema.foreignKeys) {
        const parts = partsOf(key.fields, values);
        const claim = parts && targetClaim(catalog, key, parts);
        const target = claim === undefined ? undefined : rows.claims.get(claim);
        if (target !== undefined) targets.push(target);
      }
    }
    await new Promise(setImmediate);
  }
  starts.push(targets.length);
  return {
    size: rows.count,
    needed: (row, index) =>
      starts.at(row) + index < starts.at(row + 1) ? targets.at(starts.at(row) + index) : undefined,
  };
}

function circleTooLarge(rows: StagedRows, row: number, size: number, limits: Limits): FileRefusal {
  const { file, line } = rows.originOf(row);
  const message = `${size} rows refer to each other in a circle, and so need one commit, which has ${describeLimit(limits, 'commitEvents')}`;
  return new FileRefusal([{ file, line, message }], { status: 413, code: 'PAYLOAD_TOO_LARGE' });
}
