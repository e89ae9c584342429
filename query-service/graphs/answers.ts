import { setOwn } from '../../contracts/json/json.js';
import { success, type Answer } from '../../platform/http/route.js';
import type { Read } from '../planning/begin-read.js';
import { rowAt } from '../records/get.js';
import { listRows } from '../records/list.js';
import { beginTraversal } from './traversal.js';

export async function traverseFromRow(read: Read, rawKey: string): Promise<Answer> {
  const traversal = await beginTraversal(read);
  const rows = [await rowAt(read.view, rawKey)];
  const { format, directions } = traversal.options;
  if (format === 'flat') {
    const [related] = await traversal.related(rows);
    return { body: success('Record retrieved successfully', related?.row, related?.lists) };
  }
  const { data, total } = await (format === 'tree'
    ? traversal.trees(rows)
    : traversal.graph(rows, directions.length > 0 ? directions : ['up', 'down']));
  return { body: success('Records retrieved successfully', data, { total }) };
}

/** Filters, order and pages choose the rows. With `include` a traversal starts from each, and without it stays among them. */
export async function traverseFromList(read: Read): Promise<Answer> {
  const traversal = await beginTraversal(read);
  const { listing, rows } = await listRows(read.view, read.parameters);
  const { format, directions } = traversal.options;
  const answer = (data: unknown, total: number | undefined): Answer => ({
    body: success('Records retrieved successfully', data, { total, pagination: listing.pagination }),
  });
  if (format === 'flat') {
    const data = (await traversal.related(rows)).map(({ lists }, index) => {
      const row = { ...listing.data[index] };
      for (const [label, list] of Object.entries(lists)) setOwn(row, traversal.keyBeside(label), list);
      return row;
    });
    return answer(data, listing.total);
  }
  const { data, total } = await (format === 'graph'
    ? traversal.graph(rows, directions)
    : directions.length > 0
      ? traversal.trees(rows)
      : traversal.forest(rows));
  return answer(data, total);
}
