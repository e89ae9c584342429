import { MaxKey, type Document } from 'mongodb';
import { allOf, isNever, not } from '../../contracts/filters/filter.js';
import type { FieldId, TableSchema } from '../../contracts/schema/table-schema.js';
import { assuming, indexedFieldOf } from '../ordering.js';
import type { Condition, RowPlan, RowSet, Sort } from '../row-store.js';
import { classOf, scalarOf } from './operands.js';
import { Pipeline, type Sources, type Value } from './pipeline.js';
import { rankExpression, SEARCH_KEYS } from './search.js';

export const RANK = '_rank';

export function countStages(sources: Sources, rows: RowSet): Document[] {
  return [...new Pipeline(sources, rows).stages, { $count: 'count' }];
}

/**
 * MongoDB sorts nulls first. So where an index could give an ascending order, the rows with a value are read in that
 * order, and then those without.
 */
export function rowsStages(sources: Sources, plan: RowPlan): Document[] {
  const { rows, order, after, offset, limit } = plan;
  const { schema } = rows.table;
  const filter = after ? allOf([rows.filter, after]) : rows.filter;
  const slice = sliceStages(offset, limit);
  const [first, ...rest] = order;
  const field = first && (!first.descending || after) ? indexedFieldOf(schema, first) : undefined;
  if (field === undefined) return sortedStages(sources, plan, filter, order, slice);

  const isNull: Condition = { kind: 'isNull', operand: { field } };
  const withValue = assuming(filter, field, false);
  if (isKey(schema, field)) return sortedStages(sources, plan, withValue, order, slice);
  const without = allOf([assuming(filter, field, true), isNull]);
  const valued = allOf([withValue, not(isNull)]);
  if (isNever(without)) return sortedStages(sources, plan, valued, order, slice, field);
  const most = sliceStages(0, offset + limit);
  const nulls = { coll: sources.collectionOf(rows.table), pipeline: sortedStages(sources, plan, without, rest, most) };
  return [...sortedStages(sources, plan, valued, order, most, field), { $unionWith: nulls }, ...slice];
}

/** No row of `filter` has a null in `present`. */
function sortedStages(
  sources: Sources,
  { rows, rank }: RowPlan,
  filter: Condition,
  order: readonly Sort[],
  slice: Document[],
  present?: FieldId,
): Document[] {
  const pipeline = new Pipeline(sources, rows, filter);
  const { stages, schema } = pipeline;
  stages.push(...sortStages(pipeline, order, present), ...slice);
  if (rank) stages.push({ $set: { [RANK]: rankExpression(sources.wordsOf(rank)) } });
  const unwanted = [...pipeline.scratch, ...(schema.search ? SEARCH_KEYS : [])];
  return unwanted.length > 0 ? [...stages, { $unset: unwanted }] : stages;
}

/** Also adds to the pipeline whatever the order is computed from. */
export function sortStages(pipeline: Pipeline, order: readonly Sort[], present?: FieldId): Document[] {
  const { schema, sources } = pipeline;
  const keys = new Map<string, 1 | -1>();
  for (const { by, descending } of order) {
    let key: string;
    if (!('via' in by)) key = pipeline.compute(rankExpression(sources.wordsOf(by)));
    else {
      const { field } = by.operand;
      const isPlain = by.via.length === 0 && classOf(schema, by.operand) !== 'json';
      const sortsAsItIs = isPlain && (descending || field === present || isKey(schema, field));
      key = sortsAsItIs ? field : pipeline.compute(sortKey(pipeline.term(by), descending));
    }
    if (!keys.has(key)) keys.set(key, descending ? -1 : 1);
  }
  return keys.size > 0 ? [{ $sort: keys }] : [];
}

export function sortKey({ expression, valueClass }: Value, descending: boolean): Document {
  return { $ifNull: [valueClass === 'json' ? scalarOf(expression) : expression, descending ? null : new MaxKey()] };
}

export function sliceStages(offset: number, limit: number): Document[] {
  return [...(offset > 0 ? [{ $skip: offset }] : []), { $limit: limit }];
}

function isKey({ primaryKey }: TableSchema, field: FieldId): boolean {
  return primaryKey.fields.includes(field);
}
