// Compiles the filter tree. A test on null gives SQL's NULL, which counts as false: `not` is `IS NOT TRUE`.
import type { Comparison, Extension, Filter, Operand } from '../../contracts/filters/filter.js';
import { ANY_CHARACTER, ANY_RUN, caseVariants, foldCase, patternOf } from '../../contracts/filters/text.js';
import { classOfValue, isArrayIndex } from '../../contracts/filters/values.js';
import type { Json } from '../../contracts/json/json.js';
import {
  asJsonb,
  asStored,
  jsonText,
  operandSql,
  valueSql,
  valuesSql,
  type Expression,
  type RowSource,
} from './operand-sql.js';
import type { Binder } from './parameters.js';

type Test<Kind extends Filter['kind']> = Extract<Filter, { kind: Kind }>;

const MOST_NARROWING_PARTS = 100;

const SQL_COMPARISONS: Readonly<Record<Comparison, string>> = {
  eq: '=',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
};

export function filterSql(filter: Filter, source: RowSource, binder: Binder): string {
  return treeSql(filter, source, binder, (extension) => {
    throw new Error(`A plain filter cannot hold a ${extension.kind} test`);
  });
}

/** As `filterSql`, for a tree that also has tests which `extend` compiles. */
export function treeSql(
  filter: Filter<Extension>,
  source: RowSource,
  binder: Binder,
  extend: (extension: Extension) => string,
): string {
  // PostgreSQL refuses a parameter that no part of the statement uses, so a test binds nothing before it is sure to.
  const compile = (term: Filter<Extension>): string => {
    switch (term.kind) {
      case 'constant':
        return term.value ? 'TRUE' : 'FALSE';
      case 'and':
      case 'or':
        if (term.terms.length === 0) return term.kind === 'and' ? 'TRUE' : 'FALSE';
        return `(${term.terms.map(compile).join(term.kind === 'and' ? ' AND ' : ' OR ')})`;
      case 'not':
        if (term.term.kind === 'isNull') return `${operandSql(term.term.operand, source, binder).sql} IS NOT NULL`;
        return term.term.kind === 'related' ? `NOT ${compile(term.term)}` : `(${compile(term.term)}) IS NOT TRUE`;
      case 'isNull':
        return `${operandSql(term.operand, source, binder).sql} IS NULL`;
      case 'compare':
        return compareSql(term, source, binder);
      case 'compareFields':
        return comparisonSql(
          operandSql(term.operand, source, binder),
          term.comparison,
          operandSql(term.other, source, binder),
        );
      case 'in': {
        const subject = operandSql(term.operand, source, binder);
        const values = term.values.filter((value) => mayEqual(subject, value));
        return narrowed(
          `${subject.sql} = ANY(${valuesSql(subject, values, binder)})`,
          term.operand,
          values,
          source,
          binder,
        );
      }
      case 'text':
        return textSql(term, operandSql(term.operand, source, binder), binder);
      case 'array': {
        const test = arraySql(term, operandSql(term.operand, source, binder), binder);
        if (!term.operand.path || term.test === 'containedBy') return test;
        const parts = term.test === 'overlaps' ? term.values.map((value) => [value]) : [term.values];
        return narrowed(test, term.operand, parts, source, binder);
      }
      case 'related':
      case 'search':
        return extend(term);
    }
  };
  return compile(filter);
}

function mayEqual({ valueClass }: Expression, value: Json): boolean {
  return valueClass === 'json' || valueClass === classOfValue(value);
}

function compareSql({ operand, comparison, value }: Test<'compare'>, source: RowSource, binder: Binder): string {
  if (comparison !== 'eq' && classOfValue(value) === 'json') return 'FALSE';
  const subject = operandSql(operand, source, binder);
  if (!mayEqual(subject, value)) return 'FALSE';
  const operator = SQL_COMPARISONS[comparison];
  if (subject.valueClass === 'json' && comparison !== 'eq') {
    return typeof value === 'string'
      ? `(jsonb_typeof(${subject.sql}) = 'string' AND ${jsonText(subject.sql)} ${operator} ${binder.add(value)}::text)`
      : `(jsonb_typeof(${subject.sql}) = '${classOfValue(value)}' AND ${subject.sql} ${operator} ${valueSql(subject, value, binder)})`;
  }
  const test = `${subject.sql} ${operator} ${valueSql(subject, value, binder)}`;
  return narrowed(test, operand, [value], source, binder);
}

/**
 * A GIN index serves containment but not a path or an equality. So a test that can only hold where the operand
 * contains one of `parts` says that too.
 */
function narrowed(
  test: string,
  { field, path = [] }: Operand,
  parts: readonly Json[],
  source: RowSource,
  binder: Binder,
): string {
  const indexed = source.schema.indexes.some(({ method, fields }) => method === 'gin' && fields.includes(field));
  if (!indexed || path.some(isArrayIndex) || parts.length > MOST_NARROWING_PARTS) return test;
  const root = operandSql({ field }, source, binder);
  if (root.valueClass !== 'json') return test;
  const wholes = parts.map((part) => path.reduceRight<Json>((inner, segment) => ({ [segment]: inner }), part));
  return `(${root.sql} @> ANY(${valuesSql(root, wholes, binder)}) AND ${test})`;
}

export function comparisonSql(left: Expression, comparison: Comparison, right: Expression): string {
  const operator = SQL_COMPARISONS[comparison];
  if (left.valueClass !== 'json' && right.valueClass !== 'json') {
    if (left.valueClass !== right.valueClass) return 'FALSE';
    if (left.type === right.type) return `${left.sql} ${operator} ${right.sql}`;
    return `${asStored(left).sql} ${operator} ${asStored(right).sql}`;
  }
  const [one, other] = [asJsonb(left), asJsonb(right)];
  if (comparison === 'eq') return `${one} = ${other}`;
  return `(CASE WHEN jsonb_typeof(${one}) <> jsonb_typeof(${other}) THEN FALSE
    WHEN jsonb_typeof(${one}) = 'string' THEN ${jsonText(one)} ${operator} ${jsonText(other)}
    WHEN jsonb_typeof(${one}) IN ('number', 'boolean') THEN ${one} ${operator} ${other} END)`;
}

function textSql({ test, text, ignoreCase }: Test<'text'>, subject: Expression, binder: Binder): string {
  if (!mayEqual(subject, text)) return 'FALSE';
  const isJson = subject.valueClass === 'json';
  const wanted = ignoreCase ? foldCase(text) : text;
  const stored = isJson ? jsonText(subject.sql) : asStored(subject).sql;
  const pattern = patternOf(test, wanted).map((part) =>
    part === ANY_RUN ? '%' : part === ANY_CHARACTER ? '_' : part.replace(/[%_\\]/, '\\$&'),
  );
  const like = `${ignoreCase ? foldedSql(stored, wanted, binder) : stored} LIKE ${binder.add(pattern.join(''))}::text`;
  return isJson ? `(jsonb_typeof(${subject.sql}) = 'string' AND ${like})` : like;
}

/** Folds only the letters that could match. `lower` would depend on the server's locale and version. */
function foldedSql(sql: string, wanted: string, binder: Binder): string {
  let variants = '';
  let folded = '';
  for (const letter of new Set(wanted)) {
    variants += caseVariants(letter).join('');
    folded += letter.repeat(caseVariants(letter).length);
  }
  return `translate(${sql}, ${binder.add(variants)}::text, ${binder.add(folded)}::text)`;
}

function arraySql({ test, values }: Test<'array'>, subject: Expression, binder: Binder): string {
  if (subject.valueClass !== 'json') return 'FALSE';
  const isArray = `jsonb_typeof(${subject.sql}) = 'array'`;
  if (values.some((value) => classOfValue(value) === 'json')) {
    // Containment would take a part of an element for the whole.
    const operator = { containsAll: '@>', containedBy: '<@', overlaps: '&&' }[test];
    const elements = `ARRAY(SELECT jsonb_array_elements(${subject.sql}))`;
    return `(CASE WHEN ${isArray} THEN ${elements} ${operator} ${valuesSql(subject, values, binder)} END)`;
  }
  if (test === 'overlaps') {
    const singletons = values.map((value) => [value]);
    return `${subject.sql} @> ANY(${valuesSql(subject, singletons, binder)})`;
  }
  return `(${isArray} AND ${subject.sql} ${test === 'containsAll' ? '@>' : '<@'} ${valueSql(subject, values, binder)})`;
}
