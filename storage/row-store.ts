// The port between the query planner and a provider. Plans name fields by id and already hold the policy's filter.
import type { Table } from '../contracts/catalog/entries.js';
import type { Filter, Operand } from '../contracts/filters/filter.js';
import type { Json } from '../contracts/json/json.js';
import type { Row, Values } from '../contracts/records/row.js';
import type { Field, FieldId, Search } from '../contracts/schema/table-schema.js';

export type Condition = Filter<Related | TextSearch>;

export interface RowSet {
  table: Table;
  filter: Condition;
  /** The rows as they stood at this position. */
  asOf?: number;
  /** Adds the deleted rows that match this, besides `filter`. */
  deleted?: Filter;
}

/** Leads from a row to the rows of `target` whose fields `to` equal its fields `from`. */
export interface Hop {
  from: FieldId[];
  to: FieldId[];
  target: RowSet;
}

/** True when the hop leads to any row. */
export interface Related extends Hop {
  kind: 'related';
}

export interface TextSearch {
  kind: 'search';
  search: Search;
  /** Words are ANDed, with `"a phrase"`, `-word` and `OR`. */
  query: string;
}

/** A value of the row, or of the one that `via` leads to. Null if it leads to none. */
export interface Term {
  via: Hop[];
  operand: Operand;
}

/**
 * Nulls come last in both directions. JSON ascends through numbers, strings and booleans, and its objects and arrays
 * sort as null. A search sorts by its rank.
 */
export interface Sort {
  by: Term | TextSearch;
  descending: boolean;
}

export interface Slice {
  offset: number;
  limit: number;
  /** Asks for `total`. */
  count: boolean;
}

export interface RowPlan extends Slice {
  rows: RowSet;
  order: Sort[];
  /** Narrows the page to what follows a cursor. `total` ignores it. */
  after?: Filter;
  /** Gives each row its `rank`. */
  rank?: TextSearch;
  /** The filter names a unique key, so the plan is a single index probe. */
  byKey?: boolean;
}

export interface FoundRow extends Row {
  /** In the stored form of a datetime. */
  deletedAt?: string;
  rank?: number;
}

export const TIME_UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export interface GroupKey {
  /** Where a group holds the value, and its type. */
  output: Field;
  term: Term;
  /** Cuts a date or a datetime down to the start of its unit in the zone. Weeks start on Monday. */
  bucket?: { unit: TimeUnit; zone: string };
}

/**
 * All but `list`, which is in primary key order, pass over nulls. Arithmetic on JSON takes its numbers only. `avg`,
 * and the sample's `variance` and `stddev`, may have more digits than are shown.
 */
export type MeasureKind = 'count' | 'countDistinct' | 'sum' | 'avg' | 'min' | 'max' | 'variance' | 'stddev' | 'list';

export interface Measure {
  output: Field;
  kind: MeasureKind;
  /** Absent when rows are counted. */
  term?: Term;
}

/** Without keys there is exactly one group. `having` and `order` name outputs. */
export interface GroupPlan extends Slice {
  rows: RowSet;
  keys: GroupKey[];
  measures: Measure[];
  having: Filter;
  order: { output: Field; descending: boolean }[];
}

/** A walk along the rows of `edges`, each of which leads from its value of `near` to its value of `far`. */
export interface ArcPlan {
  edges: RowSet;
  near: FieldId;
  far: FieldId;
  label: FieldId;
  roots: Json[];
  depth: number;
  /** The walk stops once it has this many arcs. */
  limit: number;
}

export type FoundArc = [near: Json, far: Json, label: Json];

export interface Found<Item> {
  items: Item[];
  total?: number;
}

/** Everything comes back in stored form. */
export interface RowStore {
  rows(plan: RowPlan): Promise<Found<FoundRow>>;
  groups(plan: GroupPlan): Promise<Found<Values>>;
  /** Breadth first. A level's arcs are oldest first. */
  arcs(plan: ArcPlan): Promise<FoundArc[]>;
}
