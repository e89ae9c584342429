import { Decimal } from 'decimal.js';
import type { Document } from 'mongodb';
import { isNumeric, toNumeric } from '../../contracts/json/numbers.js';
import { MAX_DIGITS } from '../../contracts/json/storable.js';
import type { Values } from '../../contracts/records/row.js';
import { valueClassOf } from '../../contracts/schema/table-schema.js';
import type { GroupKey, GroupPlan, Measure, Sort } from '../row-store.js';
import { fromBson, valuesOf } from './documents.js';
import { filterMatch } from './filter-match.js';
import { BeyondMongo, hasType, scalarOf, TYPES_OF_CLASS, using, valueExpression, type Expression } from './operands.js';
import { Pipeline, type Sources } from './pipeline.js';
import { sliceStages, sortKey, sortStages } from './rows-pipeline.js';

/** The code of the error with which a pipeline gives up, having met values that it would not get right. */
export const GAVE_UP = 241;

const LongDecimal = Decimal.clone({ precision: 100 });

const EARLIEST_MOMENT = '0000-01-01T00:00:00.000000Z';
const KEPT_CHARACTERS = { year: 4, month: 7, day: 10, hour: 13, minute: 16, second: 19 };
const QUARTERS = ['01', '01', '01', '01', '04', '04', '04', '07', '07', '07', '10', '10', '10'];

/** What `$group` gathers for one measure, and the measure in terms of that. */
interface Gathering {
  gathered: Document;
  result: Expression;
}

/** Gives every group that passes `having`, in no order. */
export function groupStages(sources: Sources, { rows, keys, measures, having }: GroupPlan): Document[] {
  const pipeline = new Pipeline(sources, rows);
  const _id = Object.fromEntries(keys.map((key) => [key.output.id, keyExpression(pipeline, key)]));
  const gatherings = measures.map((measure) => [measure.output.id, gather(pipeline, measure)] as const);
  const byKey = pipeline.schema.primaryKey.fields.map((field): Sort => ({
    by: { via: [], operand: { field } },
    descending: false,
  }));
  const sorting = measures.some(({ kind }) => kind === 'list') ? sortStages(pipeline, byKey) : [];
  const grouping = { $group: gatherings.reduce((all, [, { gathered }]) => ({ ...all, ...gathered }), { _id }) };
  // Without keys there is one group even when there are no rows.
  const always = [{ $facet: { all: [grouping] } }, { $replaceWith: { $ifNull: [{ $first: '$all' }, {}] } }];
  const results = [
    ...keys.map(({ output }) => [output.id, keyResult(`$_id.${output.id}`, valueClassOf(output.type) === 'json')]),
    ...gatherings.map(([id, { result }]) => [id, result]),
  ];
  const outputs = { ...pipeline.schema, fields: [...keys, ...measures].map(({ output }) => output) };
  return [
    ...pipeline.stages,
    ...sorting,
    ...(keys.length > 0 ? [grouping] : always),
    { $addFields: { _group: true, ...(Object.fromEntries(results) as Document) } },
    { $match: filterMatch(having, outputs) },
  ];
}

export function pageStages({ keys, order, offset, limit }: GroupPlan): Document[] {
  const jsonKeys = keys.filter(({ output }) => valueClassOf(output.type) === 'json');
  const sorts = [...order, ...jsonKeys.map(({ output }) => ({ output, descending: false }))].map(
    ({ output, descending }, index) => {
      const value = { expression: valueExpression({ field: output.id }), valueClass: valueClassOf(output.type) };
      return { name: `_${index}`, key: sortKey(value, descending), direction: descending ? -1 : 1 };
    },
  );
  const sorting = [
    { $set: Object.fromEntries(sorts.map(({ name, key }) => [name, key])) },
    { $sort: new Map(sorts.map(({ name, direction }) => [name, direction])) },
  ];
  return [...(sorts.length > 0 ? sorting : []), ...sliceStages(offset, limit)];
}

/** An average is divided again here: rounded to 34 digits twice, it could differ in the last. */
export function groupOf({ measures }: GroupPlan, document: Document): Values {
  const values = valuesOf(document);
  for (const { kind, output } of measures) {
    const [sum, count] = [fromBson(document[`_sum_${output.id}`]), Number(document[`_count_${output.id}`])];
    if (kind !== 'avg' || !isNumeric(sum) || !count) continue;
    values[output.id] = toNumeric(new LongDecimal(sum.toString()).div(count).toFixed());
  }
  return values;
}

/** `$toInt` fails on a word. It must depend on a field, or MongoDB would try it once beforehand. */
function givingUpUnless(condition: Expression, value: Expression): Document {
  return { $cond: [condition, value, { $toInt: { $type: '$_id' } }] };
}

/** Groups of objects and arrays have PostgreSQL's order, which MongoDB does not know. */
function keyResult(key: string, isJson: boolean): Expression {
  return isJson ? givingUpUnless({ $not: hasType(key, ...TYPES_OF_CLASS.json) }, key) : key;
}

/** Dates and times are text, so most units are a matter of cutting it. */
function keyExpression(pipeline: Pipeline, { term, bucket, output }: GroupKey): Expression {
  const { expression } = pipeline.term(term);
  if (!bucket) return expression;
  const isDate = output.type === 'date';
  if (!isDate && bucket.zone !== 'UTC') throw new BeyondMongo('MongoDB has its own edition of the time zones');
  const length = isDate ? KEPT_CHARACTERS.day : EARLIEST_MOMENT.length;
  const part = (from: number, to: number): Document => ({ $substrBytes: ['$$it', from, to - from] });
  const filled = (from: number): string => EARLIEST_MOMENT.slice(from, length);
  let pieces: Expression[];
  if (bucket.unit === 'quarter') {
    pieces = [part(0, 5), { $arrayElemAt: [QUARTERS, { $toInt: part(5, 7) }] }, filled(7)];
  } else if (bucket.unit === 'week') {
    const day = { $dateFromString: { dateString: part(0, 10), format: '%Y-%m-%d' } };
    const monday = { $subtract: [day, { $multiply: [{ $subtract: [{ $isoDayOfWeek: day }, 1] }, 86_400_000] }] };
    pieces = [{ $dateToString: { date: monday, format: '%Y-%m-%d' } }, filled(10)];
  } else pieces = [part(0, KEPT_CHARACTERS[bucket.unit]), filled(KEPT_CHARACTERS[bucket.unit])];
  return using(expression, { $cond: [{ $eq: ['$$it', null] }, null, { $concat: pieces }] });
}

function gather(pipeline: Pipeline, { kind, term, output }: Measure): Gathering {
  const own = (accumulator: Document, result: (gathered: string) => Expression): Gathering => ({
    gathered: { [output.id]: accumulator },
    result: result(`$${output.id}`),
  });
  const orZero = (count: string): Document => ({ $ifNull: [count, 0] });
  if (!term) return own({ $sum: 1 }, orZero);
  const { expression, valueClass } = pipeline.term(term);
  switch (kind) {
    case 'count':
      return own({ $sum: { $cond: [{ $eq: [expression, null] }, 0, 1] } }, orZero);
    case 'countDistinct':
      return own({ $addToSet: expression }, (set) => ({ $size: { $setDifference: [{ $ifNull: [set, []] }, [null]] } }));
    case 'min':
    case 'max':
      return own({ [`$${kind}`]: valueClass === 'json' ? scalarOf(expression) : expression }, (value) => value);
    case 'list':
      return own({ $push: expression }, (list) => list);
    case 'sum':
    case 'avg':
    case 'variance':
    case 'stddev':
      return gatherNumbers(kind, expression, output.id);
  }
}

/** Decimal128 rounds at 34 digits. If the sum of the magnitudes is shorter than that, nothing on the way was rounded. */
function gatherNumbers(kind: 'sum' | 'avg' | 'variance' | 'stddev', value: Expression, id: string): Gathering {
  const total = (of: Expression): Document => ({ $sum: using(value, { $cond: [{ $isNumber: '$$it' }, of, 0] }) });
  const number = { $toDecimal: '$$it' };
  const isSpread = kind === 'variance' || kind === 'stddev';
  const [sum, count, magnitude] = [`$_sum_${id}`, `$_count_${id}`, `$_magnitude_${id}`];
  const gathered = {
    [`_sum_${id}`]: total(number),
    [`_count_${id}`]: total(1),
    [`_magnitude_${id}`]: total(isSpread ? { $multiply: [number, number] } : { $abs: number }),
  };
  const largest = isSpread ? { $multiply: [count, magnitude] } : magnitude;
  const variance = {
    $divide: [{ $subtract: [largest, { $multiply: [sum, sum] }] }, { $multiply: [count, { $subtract: [count, 1] }] }],
  };
  const results = { sum, avg: { $divide: [sum, count] }, variance, stddev: { $sqrt: variance } };
  const exact = givingUpUnless({ $lt: [{ $strLenBytes: { $toString: largest } }, MAX_DIGITS] }, results[kind]);
  return { gathered, result: { $cond: [{ $gt: [count, isSpread ? 1 : 0] }, exact, null] } };
}
