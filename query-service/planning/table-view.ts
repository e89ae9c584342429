// The one door for data. Whatever reveals rows opens a view, and every set of rows from a view has the policy's filter.
import type { TableAccess } from '../../contracts/access/access.js';
import { hiddenFields, hide } from '../../contracts/access/hidden-fields.js';
import { APPS, DATASOURCES, TABLES, type Table } from '../../contracts/catalog/entries.js';
import { conflict, forbidden } from '../../contracts/errors.js';
import { allOf, ALWAYS, isAlways, isNever, type Filter } from '../../contracts/filters/filter.js';
import { matches } from '../../contracts/filters/matches.js';
import type { HiddenFields } from '../../contracts/filters/targets.js';
import { accessToSomeEdges } from '../../contracts/graphs/edge-access.js';
import { EDGE } from '../../contracts/graphs/edge-table.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { presentRow } from '../../contracts/records/present-row.js';
import type { Values } from '../../contracts/records/row.js';
import { AnswerTooLarge } from '../../storage/answer-too-large.js';
import type { Condition, Found, FoundRow, GroupPlan, RowPlan, RowSet, Sort } from '../../storage/row-store.js';
import type { Reader } from '../query.js';
import { following, keysetOf, withTieBreak } from './keyset.js';
import { storeFor } from './stores.js';

const STREAMED_PAGE = 1000;
/** By how much a streamed page is cut when its rows turn out too large. */
const PAGE_SHRINK = 20;

export interface Moment {
  /** A position: see `positionAt`. */
  asOf?: number;
  includeDeleted?: boolean;
}

/** Refuses with 403 if no rule could let the caller see such rows, and with 409 if the table has nowhere to hold any. */
export async function openTable(reader: Reader, table: Table, moment: Moment = {}): Promise<TableView> {
  if (table.edgesOf !== undefined) {
    const nodes = await openTable(reader, reader.catalog.require(TABLES, table.edgesOf), moment);
    return new TableView(reader, table, accessToSomeEdges(nodes.access), moment, bothEndsIn(nodes.rows()));
  }
  const access = await reader.authorizer.tableAccess(reader, table);
  const lacking = lackingAction(access, moment);
  if (lacking) throw forbidden(`No policy gives you the action '${lacking}' on table '${table.name}'`);
  if (!table.materialized) {
    const app = reader.catalog.require(APPS, table.app).slug;
    const datasource = reader.catalog.require(DATASOURCES, table.datasource).slug;
    const path = `/api/apps/${app}/datasources/${datasource}/datatables/${table.name}/materialize/`;
    throw conflict(`Table '${table.name}' is not materialized. Materialize it with POST ${path}`);
  }
  return new TableView(reader, table, access, moment);
}

export function lackingAction({ rows }: TableAccess, { asOf, includeDeleted }: Moment): string | undefined {
  if (isNever(rows.read)) return 'read';
  return (asOf !== undefined || includeDeleted) && isNever(rows.history) ? 'history' : undefined;
}

function bothEndsIn(target: RowSet): Condition {
  if (isAlways(target.filter) && isAlways(target.deleted ?? ALWAYS)) return ALWAYS;
  const to = target.table.schema.primaryKey.fields;
  return allOf([EDGE.from, EDGE.to].map((end): Condition => ({ kind: 'related', from: [end], to, target })));
}

/** A table as one caller may see it at one moment. */
class TableView {
  /** Restricted fields that the caller may not read on every row, and so may not query by. */
  readonly hidden: HiddenFields;
  private readonly visible: Filter;

  constructor(
    readonly reader: Reader,
    readonly table: Table,
    readonly access: TableAccess,
    readonly moment: Moment,
    /** What other rows must be visible for one of these to be. */
    private readonly ends: Condition = ALWAYS,
  ) {
    this.hidden = access.readableWhen;
    this.visible = moment.asOf === undefined ? access.rows.read : allOf([access.rows.read, access.rows.history]);
  }

  rows(filter: Condition = ALWAYS): RowSet {
    const { asOf, includeDeleted } = this.moment;
    const deleted = includeDeleted ? this.access.rows.history : undefined;
    return { table: this.table, filter: allOf([filter, this.visible, this.ends]), asOf, deleted };
  }

  page(filter: Condition, page: Omit<RowPlan, 'rows'>): Promise<Found<FoundRow>> {
    const { order, after, rank, byKey, offset, limit, count } = page;
    return storeFor(this.reader).rows({ rows: this.rows(filter), order, after, rank, byKey, offset, limit, count });
  }

  groups(filter: Condition, grouping: Omit<GroupPlan, 'rows'>): Promise<Found<Values>> {
    const plan = { ...grouping, rows: this.rows(filter) };
    return storeFor(this.reader).groups(plan);
  }

  /** At most `limit` rows. The primary key breaks ties. */
  async select(filter: Condition, limit: number, order: readonly Sort[] = []): Promise<FoundRow[]> {
    const page = { order: withTieBreak(this.table.schema, order), offset: 0, limit, count: false };
    return (await this.page(filter, page)).items;
  }

  /** For a filter on a unique key. A live row wins over deleted ones that had the key. */
  async find(filter: Filter): Promise<FoundRow | undefined> {
    const limit = this.moment.includeDeleted ? STREAMED_PAGE : 1;
    const { items } = await this.page(filter, { order: [], offset: 0, limit, count: false, byKey: true });
    return items.find((row) => !row.deletedAt) ?? items[0];
  }

  /** Every match, a page at a time. Each page is read afresh, so only a view of the past is one snapshot. */
  async *stream(filter: Condition, sorts: readonly Sort[] = [], limit = STREAMED_PAGE): AsyncGenerator<FoundRow[]> {
    const order = withTieBreak(this.table.schema, sorts);
    const keyset = keysetOf(this.table.schema, order);
    let start: Pick<RowPlan, 'offset' | 'after'> = { offset: 0 };
    for (;;) {
      let items: FoundRow[];
      try {
        ({ items } = await this.page(filter, { ...start, order, limit, count: false }));
      } catch (error) {
        if (!(error instanceof AnswerTooLarge) || limit === 1) throw error;
        limit = Math.ceil(limit / PAGE_SHRINK);
        continue;
      }
      const last = items.at(-1);
      if (last) yield items;
      if (!last || items.length < limit) return;
      start = keyset ? { offset: 0, after: following(keyset, last.values) } : { offset: start.offset + limit };
    }
  }

  /** For values that did not come through this view, such as an event's. An edge alone cannot show that its ends are visible. */
  shows(values: Values): boolean {
    return isAlways(this.ends) && matches(this.visible, values);
  }

  /** The row as the API gives it, without the restricted fields that the caller may not read on it. */
  present(values: Values): JsonObject {
    return hide(this.table, presentRow(this.table, values), hiddenFields(this.access, values));
  }
}

export type { TableView };
