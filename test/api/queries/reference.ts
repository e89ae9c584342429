// What queries mean, said as plainly as possible over rows as answers show them. It shares no logic with the product.
import { Decimal } from 'decimal.js';
import { ExactNumber } from '../../../contracts/json/numbers.js';

const Wide = Decimal.clone({ precision: 200 });

const isNumber = (value) => typeof value === 'number' || value instanceof ExactNumber;
const wide = (value) => new Wide(String(value));
const kindOf = (value) =>
  isNumber(value) ? 0 : typeof value === 'string' ? 1 : typeof value === 'boolean' ? 2 : undefined;

/** Whole seconds are shown without a fraction, so they would sort after the fractions that follow them. */
const padded = (text) => text.replace(/(\d\d:\d\d:\d\d)(Z?)$/, '$1.0$2').replace(/(\.\d+)Z$/, '$1');

function compare(left, right) {
  if (kindOf(left) !== kindOf(right)) return kindOf(left) - kindOf(right);
  if (isNumber(left)) return wide(left).cmp(wide(right));
  return typeof left === 'string'
    ? Buffer.compare(Buffer.from(padded(left)), Buffer.from(padded(right)))
    : left - right;
}

const comparable = (left, right) => kindOf(left) !== undefined && kindOf(left) === kindOf(right);
const equal = (left, right) => comparable(left, right) && compare(left, right) === 0;
const ordered = (holds) => (value, bound) => comparable(value, bound) && holds(compare(value, bound));
const onText = (test) => (value, text) => typeof value === 'string' && test(value, text);
const anyCase = (test) => onText((value, text) => test(value.toLowerCase(), text.toLowerCase()));
const onArray = (test) => (value, list) => Array.isArray(value) && test(value, list);
const has = (list, value) => list.some((member) => equal(member, value));
const like = (value, pattern) =>
  new RegExp(`^${pattern.replaceAll('%', '.*').replaceAll('_', '.')}$`, 'su').test(value);

const TESTS = {
  eq: equal,
  gt: ordered((sign) => sign > 0),
  gte: ordered((sign) => sign >= 0),
  lt: ordered((sign) => sign < 0),
  lte: ordered((sign) => sign <= 0),
  between: (value, [low, high]) => TESTS.gte(value, low) && TESTS.lte(value, high),
  in: (value, list) => has(list, value),
  ina: (value, list) => list.some((text) => anyCase((one, other) => one === other)(value, text)),
  null: (value, wanted) => (value === null) === wanted,
  contains: anyCase((value, text) => value.includes(text)),
  startswith: anyCase((value, text) => value.startsWith(text)),
  endswith: anyCase((value, text) => value.endsWith(text)),
  containss: onText((value, text) => value.includes(text)),
  startswiths: onText((value, text) => value.startsWith(text)),
  endswiths: onText((value, text) => value.endsWith(text)),
  like: onText(like),
  ilike: anyCase(like),
  acontains: onArray((value, list) => list.every((member) => has(value, member))),
  acontainedby: onArray((value, list) => value.every((member) => has(list, member))),
  aoverlap: onArray((value, list) => list.some((member) => has(value, member))),
  aelement: onArray(has),
};

function passes(value, operator, argument) {
  if (operator in TESTS) return TESTS[operator](value, argument);
  return !TESTS[operator === 'ne' ? 'eq' : operator.slice(1)](value, argument);
}

/** Rows have their `parent` and their `children` attached. */
export function valueAt(row, name) {
  return name.split('.').reduce((value, key) => (kindOf(value) === undefined ? (value?.[key] ?? null) : null), row);
}

export function holds(row, { field, operator, value }) {
  if (operator === 'and') return value.every((term) => holds(row, term));
  if (operator === 'or') return value.some((term) => holds(row, term));
  if (!field.startsWith('children.')) return passes(valueAt(row, field), operator, value);
  return row.children.some((child) => holds(child, { field: field.slice('children.'.length), operator, value }));
}

export function sorted(rows, ordering, read = valueAt) {
  return rows.toSorted((left, right) => {
    for (const key of ordering) {
      const [one, other] = [left, right].map((row) => read(row, key.replace(/^-/, '')));
      const [oneIsLast, otherIsLast] = [one, other].map((value) => kindOf(value) === undefined);
      const sign =
        oneIsLast || otherIsLast ? oneIsLast - otherIsLast : compare(one, other) * (key.startsWith('-') ? -1 : 1);
      if (sign !== 0) return sign;
    }
    return 0;
  });
}

const sum = (numbers) => numbers.reduce((total, number) => total.plus(number), new Wide(0));
const shown = (decimal) => new ExactNumber(decimal.toFixed());

function variance(numbers) {
  const mean = sum(numbers).div(numbers.length);
  return sum(numbers.map((number) => number.minus(mean).pow(2))).div(numbers.length - 1);
}

function aggregate(name, values) {
  const numbers = values.filter(isNumber).map(wide);
  const scalars = values.filter((value) => kindOf(value) !== undefined).sort(compare);
  return {
    count: () => values.filter((value) => value !== null).length,
    sum: () => (numbers.length > 0 ? shown(sum(numbers)) : null),
    avg: () => (numbers.length > 0 ? shown(sum(numbers).div(numbers.length).toSignificantDigits(34)) : null),
    variance: () => (numbers.length > 1 ? shown(variance(numbers).toSignificantDigits(15)) : null),
    stddev: () => (numbers.length > 1 ? shown(variance(numbers).sqrt().toSignificantDigits(15)) : null),
    min: () => scalars[0] ?? null,
    max: () => scalars.at(-1) ?? null,
    array_agg: () => (values.length > 0 ? values : null),
  }[name]();
}

export function grouped(rows, keys, aggregates) {
  const groups = new Map(keys.length === 0 ? [['[]', []]] : []);
  for (const row of rows) {
    const key = JSON.stringify(keys.map((name) => valueAt(row, name)));
    groups.set(key, [...(groups.get(key) ?? []), row]);
  }
  const results = [...groups.values()].map((members) =>
    Object.fromEntries([
      ...keys.map((name) => [name, valueAt(members[0], name)]),
      ['count', members.length],
      ...aggregates.map(([name, field]) => [
        `${name}_${field}`,
        aggregate(
          name,
          members.map((row) => valueAt(row, field)),
        ),
      ]),
    ]),
  );
  return sorted(results, keys, (group, name) => group[name]);
}
