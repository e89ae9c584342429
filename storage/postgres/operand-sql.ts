import type { Operand } from '../../contracts/filters/filter.js';
import { isArrayIndex } from '../../contracts/filters/values.js';
import { stringifyJson, type Json } from '../../contracts/json/json.js';
import { ExactNumber } from '../../contracts/json/numbers.js';
import { UNDECLARED_PREFIX } from '../../contracts/records/row.js';
import { fieldById, valueClassOf, type TableSchema, type ValueClass } from '../../contracts/schema/table-schema.js';
import { fieldExpression } from './field-expression.js';
import { bareType, type Relation } from './layout.js';
import { arrayText, type Binder } from './parameters.js';

/** Rows as a statement names them. An empty alias leaves columns unqualified. */
export interface RowSource {
  schema: TableSchema;
  form: Relation['form'];
  alias: string;
}

export interface Expression {
  sql: string;
  /** The SQL type, without a collation. */
  type: string;
  valueClass: ValueClass;
}

function jsonExpression(sql: string): Expression {
  return { sql, type: 'jsonb', valueClass: 'json' };
}

export function operandSql({ field: key, path }: Operand, source: RowSource, binder: Binder): Expression {
  const root = rootSql(key, source, binder);
  if (!path?.length) return root;
  // `#>` would also take `-1` and ` 1` for indexes.
  const steps = path.map((segment) =>
    isArrayIndex(segment) ? `#> '{${segment}}'` : `-> ${binder.add(segment)}::text`,
  );
  return jsonExpression(`NULLIF(${asJsonb(root)} ${steps.join(' ')}, 'null')`);
}

function rootSql(key: string, { schema, form, alias }: RowSource, binder: Binder): Expression {
  if (key.startsWith(UNDECLARED_PREFIX)) {
    if (form === 'columns') return jsonExpression('NULL::jsonb');
    return jsonExpression(`(${alias && `${alias}.`}data -> ${binder.add(key)}::text)`);
  }
  const field = fieldById(schema, key);
  const valueClass = valueClassOf(field.type);
  const type = valueClass === 'text' && form === 'document' ? 'text' : bareType(field.type);
  return { sql: fieldExpression(form, field, alias), type, valueClass };
}

/** The expression as its stored form spells it. That changes only the typed columns of dates and times. */
export function asStored(expression: Expression): Expression {
  const text = storedText(expression);
  return text === undefined ? expression : { sql: `(${text} COLLATE "C")`, type: 'text', valueClass: 'text' };
}

function storedText({ sql, type }: Expression): string | undefined {
  if (type === 'date') return `to_char(${sql}::timestamp, 'YYYY-MM-DD')`;
  if (type === 'time') return `to_char(${sql}::interval, 'HH24:MI:SS.US')`;
  if (type === 'timestamptz') return `to_char(${sql} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  return undefined;
}

export function asJsonb(expression: Expression): string {
  return expression.valueClass === 'json' ? expression.sql : `to_jsonb(${asStored(expression).sql})`;
}

/** The text that a JSON string holds. */
export function jsonText(sql: string): string {
  return `((${sql} #>> '{}') COLLATE "C")`;
}

/** Binds a stored value, which must be of the expression's class, for comparing with the expression. */
export function valueSql(expression: Expression, value: Json, binder: Binder): string {
  return `${binder.add(valueText(expression, value))}::${bindingType(expression, [value])}`;
}

/** Binds any number of values as one array. */
export function valuesSql(expression: Expression, values: readonly Json[], binder: Binder): string {
  const text = arrayText(values.map((value) => valueText(expression, value)));
  return `${binder.add(text)}::${bindingType(expression, values)}[]`;
}

function valueText({ valueClass }: Expression, value: Json): string {
  return valueClass !== 'json' && typeof value === 'string' ? value : stringifyJson(value);
}

// An integer may be compared with 2.5, but only a `bigint` lets its index be used.
function bindingType({ type }: Expression, values: readonly Json[]): string {
  return type === 'bigint' && !values.every(fitsBigint) ? 'numeric' : type;
}

function fitsBigint(value: Json): boolean {
  if (!(value instanceof ExactNumber)) return Number.isSafeInteger(value);
  return /^-?\d+$/.test(value.digits) && BigInt.asIntN(64, BigInt(value.digits)) === BigInt(value.digits);
}
