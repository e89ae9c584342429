import { badRequest } from '../../contracts/errors.js';
import { operatorNamed, splitOperator, type Operator } from '../../contracts/filters/operators.js';
import { TIME_UNITS, type GroupKey } from '../../storage/row-store.js';

const FUNCTIONS = [
  'count',
  'sum',
  'avg',
  'min',
  'max',
  'stddev',
  'variance',
  'array_agg',
  'json_agg',
  'string_agg',
] as const;

export interface Aggregate {
  name: (typeof FUNCTIONS)[number];
  /** Absent in `count(*)`. */
  column?: string;
  distinct: boolean;
  alias?: string;
}

export interface Grouping {
  column: string;
  bucket?: GroupKey['bucket'];
  alias?: string;
}

const LONGEST_ITEM = 1000;
const SYMBOLS: Record<string, string> = {
  '=': 'eq',
  '==': 'eq',
  '!=': 'ne',
  '<>': 'ne',
  '>': 'gt',
  '>=': 'gte',
  '<': 'lt',
  '<=': 'lte',
};

function unquoted(text: string): string {
  return text.trim().replace(/^(["'])(.*)\1$/s, '$2');
}

function splitAlias(text: string): { expression: string; alias?: string } {
  if (text.length > LONGEST_ITEM)
    throw badRequest(`An aggregate or a group may have at most ${LONGEST_ITEM} characters`);
  const [, expression, alias] = /^(.*\S)\s+as\s+("[^"]+"|[^()"\s][^()"]*)$/is.exec(text) ?? [];
  return expression && alias ? { expression, alias: unquoted(alias) } : { expression: text };
}

export function isCall(text: string): boolean {
  return /^\w+\s*\(.*\)$/s.test(text);
}

/** `count(*)`, `sum(total) as revenue`, `count(distinct country)`. */
export function parseAggregate(text: string): Aggregate {
  const { expression, alias } = splitAlias(text);
  const [, given = '', argument = '*'] = /^(\w+)\s*(?:\((.*)\))?$/s.exec(expression) ?? [];
  const name = FUNCTIONS.find((known) => known === given.toLowerCase());
  if (!name) throw badRequest(`Unknown aggregate function in '${text}'. Use ${FUNCTIONS.join(', ')}`);
  const distinct = /^\s*distinct\s/i.test(argument);
  if (distinct && name !== 'count') throw badRequest(`Only count takes 'distinct', not '${text}'`);
  const column = argument.replace(/^\s*distinct\s/i, '').trim();
  if (column === '*' && name === 'count' && !distinct) return { name, distinct, alias };
  if (column === '*' || column === '') throw badRequest(`'${text}' needs a field in its parentheses`);
  return { name, column: unquoted(column), distinct, alias };
}

/** `country`, `date_trunc('month', sold_at)`, `date_trunc('day', sold_at AT TIME ZONE 'Asia/Tokyo') as day`. */
export function parseGrouping(text: string): Grouping {
  const { expression, alias } = splitAlias(text);
  if (!/^date_trunc\s*\(/i.test(expression)) return { column: unquoted(expression), alias };
  const [, given, argument] = /^date_trunc\s*\(([^,]*),(.+)\)$/is.exec(expression) ?? [];
  if (given === undefined || argument === undefined) throw badRequest(`'${text}' must read date_trunc('unit', field)`);
  const unit = TIME_UNITS.find((known) => known === unquoted(given).toLowerCase());
  if (!unit) throw badRequest(`Unknown unit ${given.trim()} in date_trunc. Use ${TIME_UNITS.join(', ')}`);
  const [column = '', zone = 'UTC'] = argument.split(/\sat\s+time\s+zone\s/i).map(unquoted);
  return { column, bucket: { unit, zone: checkedZone(zone) }, alias };
}

// Stores disagree about abbreviations, and about the sign of an offset.
function checkedZone(zone: string): string {
  if (/^(?:UTC|GMT)$/i.test(zone)) return 'UTC';
  try {
    new Intl.DateTimeFormat('en', { timeZone: zone });
    if (zone.includes('/')) return zone;
  } catch {
    // Refused below.
  }
  throw badRequest(`Unknown time zone '${zone}'. Use UTC or an IANA name such as Europe/Paris`);
}

/** `sum_total__gte=5`, `sum_total > 5` or `count(*) > 5`. */
export function parseHaving(text: string): { subject: string; operator: Operator; value: string } {
  const [, left, symbol = '', value = ''] = /^([^<>=!]+)(<>|[<>=!]?=|[<>])(.*)$/s.exec(text) ?? [];
  if (left === undefined) throw badRequest(`'_having' must read like count__gte=5 or count(*) > 5, not '${text}'`);
  const [subject, name] = (symbol === '=' ? splitOperator(left.trim()) : undefined) ?? [
    left,
    SYMBOLS[symbol] ?? symbol,
  ];
  return { subject: unquoted(subject), operator: operatorNamed(name, text), value: unquoted(value) };
}
