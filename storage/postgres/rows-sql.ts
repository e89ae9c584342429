import { allOf, isNever, NEVER, not } from '../../contracts/filters/filter.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { assuming, indexedFieldOf } from '../ordering.js';
import type { Condition, RowPlan, RowSet, Sort } from '../row-store.js';
import type { Layout } from './layout.js';
import { orderSql, sliceSql } from './order-sql.js';
import { rankSql } from './search-sql.js';
import { Select, type Scan } from './select.js';

export function countStatement(layout: Layout, rows: RowSet): Statement {
  const select = new Select(layout);
  return { text: countSql(select, rows), values: select.parameters.values };
}

function countSql(select: Select, rows: RowSet): string {
  const scan = select.scan(rows);
  return `SELECT count(*) FROM ${scan.from} WHERE ${select.where(scan)}`;
}

/**
 * Gives the values, then `_row` and `_version`, then the time of deletion, the rank and the total if each is asked
 * for. One statement sees one snapshot, so the total agrees with the page.
 */
export function rowsStatement(layout: Layout, plan: RowPlan): { statement: Statement; form: Scan['form'] } {
  const select = new Select(layout);
  const { parameters } = select;
  const scan = select.scan(plan.rows);
  const { alias, form } = scan;
  const stored = form === 'columns' ? scan.schema.fields.map(({ id }) => id) : ['data'];
  const columns = [...stored, '_row', '_version'].map((column) => `${alias}.${column}`);
  if (plan.rows.deleted) columns.push(`CASE WHEN ${alias}.operation = 'delete' THEN ${alias}.time END`);
  if (plan.rank) columns.push(rankSql(plan.rank, scan, parameters));
  if (plan.count) columns.push(`(${countSql(select, plan.rows)})`);
  const slice = sliceSql(plan.limit, plan.offset > 0 ? parameters.add(plan.offset) : undefined);
  const text = `SELECT ${columns.join(', ')} FROM ${sortedSql(select, scan, plan)} ${slice}`;
  return { statement: { text, values: parameters.values }, form };
}

/**
 * An index cannot give "descending with nulls last", nor "past this value, or null", in one scan. So then the rows
 * with a value and those without are each read in the index's order, and merged.
 */
function sortedSql(select: Select, scan: Scan, { rows, order, after, offset, limit }: RowPlan): string {
  const filter = after ? allOf([rows.filter, after]) : rows.filter;
  const sorted = (where: Condition, sorts: Sort[], present?: FieldId): string => {
    const orderBy = orderBySql(select, scan, sorts, present);
    return `${scan.from}${select.joins} WHERE ${select.where(scan, where)}${orderBy}`;
  };
  const [first, ...rest] = order;
  const keys = scan.versioned ? [scan.schema.primaryKey] : undefined;
  const field = first && (first.descending || after) ? indexedFieldOf(scan.schema, first, keys) : undefined;
  if (field === undefined || order.some(({ by }) => 'via' in by && by.via.length > 0)) return sorted(filter, order);

  const isNull: Condition = { kind: 'isNull', operand: { field } };
  const withValue = assuming(filter, field, false);
  const without = isNeverNull(scan, field) ? NEVER : assuming(filter, field, true);
  const valued = sorted(allOf([withValue, not(isNull)]), order, field);
  if (isNever(without)) return valued;
  const branches = [valued, sorted(allOf([without, isNull]), rest)].map(
    (branch) => `(SELECT ${scan.alias}.* FROM ${branch} LIMIT ${offset + limit})`,
  );
  return `(${branches.join(' UNION ALL ')}) ${scan.alias}${orderBySql(select, scan, order)}`;
}

function orderBySql(select: Select, scan: Scan, order: readonly Sort[], present?: FieldId): string {
  if (order.length === 0) return '';
  const keys = order.map(({ by, descending }) => {
    if (!('via' in by)) return `${rankSql(by, scan, select.parameters)}${descending ? ' DESC' : ''}`;
    const { field } = by.operand;
    const nullable = by.via.length > 0 || (field !== present && !isNeverNull(scan, field));
    return orderSql(select.term(scan, by), descending, nullable);
  });
  // A deleted row and a live one may share a key.
  return ` ORDER BY ${keys.join(', ')}${scan.rows.deleted ? `, ${scan.alias}._row` : ''}`;
}

/** An old version may lack what is the key today. */
function isNeverNull({ schema, versioned }: Scan, field: FieldId): boolean {
  return !versioned && schema.primaryKey.fields.includes(field);
}
