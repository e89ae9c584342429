import { keyFields, valueClassOf, type Field } from '../../contracts/schema/table-schema.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import type { GroupKey, GroupPlan, Measure } from '../row-store.js';
import { filterSql } from './filter-sql.js';
import type { Layout } from './layout.js';
import { asJsonb, asStored, operandSql, type Expression, type RowSource } from './operand-sql.js';
import { orderSql, scalarsOf, sliceSql } from './order-sql.js';
import { Select, type Scan } from './select.js';

/** A division keeps as many decimals as its dividend has, and otherwise promises only 16 digits. */
const ONE_WITH_MANY_DECIMALS = `1.${'0'.repeat(60)}`;

/** Gives a column for each of `columns`, then the number of groups if that is asked for. */
export function groupsStatement(layout: Layout, plan: GroupPlan): { statement: Statement; columns: Field[] } {
  const select = new Select(layout);
  const { parameters } = select;
  const scan = select.scan(plan.rows);
  const keys = plan.keys.map((key) => keySql(select, scan, key));
  const computed = [
    ...keys.map((key) => asStored(key).sql),
    ...plan.measures.map((one) => measureSql(select, scan, one)),
  ];
  const columns = [...plan.keys, ...plan.measures].map(({ output }): Field => {
    return valueClassOf(output.type) === 'text' ? { ...output, type: 'string' } : output;
  });
  const groupBy = keys.length > 0 ? ` GROUP BY ${keys.map(({ sql }) => sql).join(', ')}` : '';
  const grouped = `SELECT ${computed.join(', ')} FROM ${scan.from}${select.joins} WHERE ${select.where(scan)}${groupBy}`;

  const groups: RowSource = { schema: { ...scan.schema, fields: columns, indexes: [] }, form: 'columns', alias: 'g' };
  const order = [
    ...plan.order.map(({ output, descending }) =>
      orderSql(operandSql({ field: output.id }, groups, parameters), descending),
    ),
    // Objects and arrays sort as null, which would leave pages of their groups in no fixed order.
    ...plan.keys.filter(({ output }) => valueClassOf(output.type) === 'json').map(({ output }) => `g.${output.id}`),
  ];
  const text = `SELECT g.*${plan.count ? ', count(*) OVER ()' : ''}
    FROM (${grouped}) g (${columns.map(({ id }) => id).join(', ')})
    WHERE ${filterSql(plan.having, groups, parameters)}${order.length > 0 ? ` ORDER BY ${order.join(', ')}` : ''}
    ${sliceSql(plan.limit, plan.offset > 0 ? parameters.add(plan.offset) : undefined)}`;
  return { statement: { text, values: parameters.values }, columns };
}

function keySql(select: Select, scan: Scan, { term, bucket, output }: GroupKey): Expression {
  const value = select.term(scan, term);
  if (!bucket) return value;
  if (output.type === 'date') {
    return { ...value, type: 'date', sql: `date_trunc('${bucket.unit}', ${value.sql}::date::timestamp)::date` };
  }
  const zone = `${select.parameters.add(bucket.zone)}::text`;
  return { ...value, type: 'timestamptz', sql: `date_trunc('${bucket.unit}', ${value.sql}::timestamptz, ${zone})` };
}

function measureSql(select: Select, scan: Scan, { kind, term }: Measure): string {
  if (!term) return 'count(*)';
  const value = select.term(scan, term);
  const number = value.valueClass === 'json' ? scalarsOf(value.sql)[0] : value.sql;
  switch (kind) {
    case 'count':
      return `count(${value.sql})`;
    case 'countDistinct':
      return `count(DISTINCT ${value.sql})`;
    case 'sum':
      return `sum(${number})`;
    case 'avg':
      return `sum(${number}) * ${ONE_WITH_MANY_DECIMALS} / count(${number})`;
    case 'variance':
      return varianceSql(number);
    case 'stddev':
      return `sqrt(${varianceSql(number)})`;
    case 'min':
    case 'max':
      return extremeSql(kind, value);
    case 'list': {
      const key = keyFields(scan.schema).map(({ id }) =>
        orderSql(operandSql({ field: id }, scan, select.parameters), false),
      );
      return `jsonb_agg(${asJsonb(value)} ORDER BY ${key.join(', ')})`;
    }
  }
}

// The one-pass formula loses nothing in exact arithmetic.
function varianceSql(number: string): string {
  const count = `count(${number})::numeric`;
  const squares = `${count} * sum(${number}::numeric * ${number}) - sum(${number}) * sum(${number})`;
  return `(${squares}) * ${ONE_WITH_MANY_DECIMALS} / NULLIF(${count} * (${count} - 1), 0)`;
}

function extremeSql(kind: 'min' | 'max', value: Expression): string {
  const ofBooleans = kind === 'min' ? 'bool_and' : 'bool_or';
  if (value.valueClass === 'boolean') return `${ofBooleans}(${value.sql})`;
  if (value.valueClass !== 'json') return asStored({ ...value, sql: `${kind}(${value.sql})` }).sql;
  const [number, text, boolean] = scalarsOf(value.sql);
  const candidates = [`${kind}(${number})`, `${kind}(${text})`, `${ofBooleans}(${boolean})`];
  return `COALESCE(${(kind === 'min' ? candidates : candidates.reverse()).map((sql) => `to_jsonb(${sql})`).join(', ')})`;
}
