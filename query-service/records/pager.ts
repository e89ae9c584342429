import { badRequest } from '../../contracts/errors.js';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import type { Found, Slice } from '../../storage/row-store.js';
import { sortKeys } from '../planning/ordering.js';
import { AGGREGATE_OPTIONS, type ReadParameters } from '../planning/parameters.js';
import type { TableView } from '../planning/table-view.js';
import { fingerprint, readCursor, writeCursor } from './cursor.js';

export interface Page<Item> extends Found<Item> {
  hasNext: boolean;
}

/** Which part of the matches an answer holds, in any of the ways that can be said. */
export class Pager {
  /** The sort values of the row before the page, if a cursor gave them. */
  readonly last: Values | undefined;
  private readonly limits: Limits;
  private readonly offset: number;
  /** Undefined when every match is asked for, and 0 when only their number is. */
  private readonly size: number | undefined;
  private readonly wantsTotal: boolean;
  /** Counted for the first page and handed on by cursors, so that a later page costs no count. */
  private readonly knownTotal: number | undefined;

  constructor(
    private readonly view: TableView,
    private readonly parameters: ReadParameters,
  ) {
    this.limits = view.reader.settings.limits;
    const text = parameters.text('cursor');
    const cursor = text === undefined ? undefined : readCursor(text, this.query());
    const { offset, size } = requestedRange(parameters, this.limits, cursor?.size);
    if (cursor && offset > 0) throw badRequest(`'cursor' says where a page starts, so it takes no 'page' or 'offset'`);
    const onlyCount = parameters.flag('_count');
    const total = onlyCount ? true : parameters.flag('_total');
    this.last = cursor?.last;
    this.offset = cursor?.offset ?? offset;
    this.size = onlyCount ? 0 : size;
    this.wantsTotal = total !== false;
    this.knownTotal = total === undefined ? cursor?.total : undefined;
  }

  /** One more than fits, to learn whether there is a next page without counting. */
  get slice(): Slice {
    const { offset, size } = this;
    const count = this.wantsTotal && this.knownTotal === undefined && (size !== undefined || offset > 0);
    return { offset, limit: size === 0 ? 0 : (size ?? this.limits.pageSize) + 1, count };
  }

  pageOf<Item>(found: Found<Item>): Page<Item> {
    const hasNext = found.items.length > (this.size ?? this.limits.pageSize);
    if (hasNext && this.size === undefined) {
      const limit = describeLimit(this.limits, 'pageSize');
      throw badRequest(`There are more matches than ${limit}. Page through them with 'page_size', or export them`);
    }
    const items = hasNext ? found.items.slice(0, -1) : found.items;
    return { items, total: this.wantsTotal ? (this.knownTotal ?? found.total ?? items.length) : undefined, hasNext };
  }

  pagination({ items, total, hasNext }: Page<unknown>, last?: Values): JsonObject {
    const { offset, size } = this;
    return {
      offset,
      limit: size ?? null,
      count: items.length,
      current_page: size ? Math.floor(offset / size) + 1 : 1,
      total_pages: total === undefined ? null : size ? Math.ceil(total / size) : Math.min(total, 1),
      has_next: hasNext,
      has_previous: offset > 0,
      next_cursor:
        hasNext && size ? writeCursor({ query: this.query(), offset: offset + size, size, total, last }) : null,
    };
  }

  private query(): string {
    const { view, parameters } = this;
    const conditions = parameters.clauses.map(stringifyJson).sort();
    const options = [parameters.text('search'), ...AGGREGATE_OPTIONS.map((name) => parameters.list(name))];
    return fingerprint([view.table.id, conditions, options, sortKeys(parameters), view.moment.includeDeleted ?? false]);
  }
}

function requestedRange(
  parameters: ReadParameters,
  limits: Limits,
  defaultSize: number | undefined,
): { offset: number; size: number | undefined } {
  atMostOne(parameters, ['page_size', 'limit', '_end']);
  atMostOne(parameters, ['page', 'offset', '_start']);
  const start = parameters.integer('offset', 0) ?? parameters.integer('_start', 0);
  const end = parameters.integer('_end', (start ?? 0) + 1);
  const size =
    parameters.integer('page_size', 1) ?? parameters.integer('limit', 1) ?? (end ? end - (start ?? 0) : defaultSize);
  if (size !== undefined && size > limits.pageSize) {
    throw badRequest(`A 'page_size' of ${size} is more than ${describeLimit(limits, 'pageSize')}`);
  }
  return { offset: start ?? ((parameters.integer('page', 1) ?? 1) - 1) * (size ?? limits.pageSize), size };
}

function atMostOne(parameters: ReadParameters, names: readonly string[]): void {
  const given = names.filter((name) => parameters.has(name));
  if (given.length > 1) throw badRequest(`Use only one of ${given.map((name) => `'${name}'`).join(' and ')}`);
}
