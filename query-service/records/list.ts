import type { JsonObject } from '../../contracts/json/json.js';
import { planGroups } from '../aggregation/plan-groups.js';
import { presentGroups } from '../aggregation/present-groups.js';
import { planFilter } from '../planning/conditions.js';
import { keysetOf } from '../planning/keyset.js';
import { Names } from '../planning/names.js';
import { planOrder, sortKeys } from '../planning/ordering.js';
import { AGGREGATE_OPTIONS, type ReadParameters } from '../planning/parameters.js';
import type { TableView } from '../planning/table-view.js';
import type { FoundRow } from '../../storage/row-store.js';
import { afterCursor, keysetValues } from './cursor.js';
import { Pager } from './pager.js';
import { planShape, presentRows } from './shape.js';

export interface Listing {
  data: JsonObject[];
  total?: number;
  pagination: JsonObject;
  aggregates?: JsonObject;
}

export async function list(view: TableView, parameters: ReadParameters): Promise<Listing> {
  if (AGGREGATE_OPTIONS.some((name) => parameters.has(name))) return listGroups(view, parameters);
  return (await listRows(view, parameters)).listing;
}

/** `rows` are those behind the listing's `data`, in the same order. */
export async function listRows(
  view: TableView,
  parameters: ReadParameters,
): Promise<{ listing: Listing; rows: FoundRow[] }> {
  const names = new Names(view);
  const { filter, rank } = await planFilter(names, parameters.clauses, parameters.text('search'));
  const order = await planOrder(names, sortKeys(parameters), rank);
  const shape = await planShape(view, parameters);
  const pager = new Pager(view, parameters);
  const keyset = keysetOf(view.table.schema, order);
  const start = keyset && pager.last ? { after: afterCursor(keyset, pager.last), offset: 0 } : {};

  const page = pager.pageOf(await view.page(filter, { order, rank, ...pager.slice, ...start }));
  const last = page.items.at(-1);
  const pagination = pager.pagination(page, keyset && last && keysetValues(keyset, last.values));
  return { listing: { data: await presentRows(shape, page.items), total: page.total, pagination }, rows: page.items };
}

async function listGroups(view: TableView, parameters: ReadParameters): Promise<Listing> {
  const names = new Names(view);
  const { filter } = await planFilter(names, parameters.clauses, parameters.text('search'));
  const { plan, shape } = await planGroups(names, parameters);
  const pager = new Pager(view, parameters);

  const page = pager.pageOf(await view.groups(filter, { ...plan, ...pager.slice }));
  const data = await presentGroups(view.reader, shape, page.items);
  const aggregates = plan.keys.length === 0 ? data[0] : undefined;
  return { data, total: page.total, pagination: pager.pagination(page), aggregates };
}
