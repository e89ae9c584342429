import { parseJson } from '../../contracts/json/json.js';
import type { FieldId } from '../../contracts/schema/table-schema.js';
import type { Sql } from '../../platform/postgres/database.js';
import type { ArcPlan, FoundArc } from '../row-store.js';
import type { Layout } from './layout.js';
import { asStored, operandSql, valuesSql } from './operand-sql.js';
import { Select } from './select.js';

/**
 * Breadth first in one statement, so on one snapshot. Each step of the recursion is a whole level, which lets it leave
 * out the nodes that it has seen: a recursion by rows would follow every path. A level's arcs are oldest first.
 */
export async function findArcs(database: Sql, layout: Layout, plan: ArcPlan): Promise<FoundArc[]> {
  const select = new Select(layout);
  const { parameters } = select;
  const scan = select.scan(plan.edges);
  const columnOf = (field: FieldId) => operandSql({ field }, scan, parameters);
  const [near, far] = [columnOf(plan.near), columnOf(plan.far)];
  const roots = valuesSql(near, plan.roots, parameters) + (near.type === 'text' ? ' COLLATE "C"' : '');
  const limit = `${parameters.add(plan.limit)}::bigint`;
  const arc = [near, far, columnOf(plan.label)].map((column) => asStored(column).sql).join(', ');
  const text = `
    WITH RECURSIVE walk(depth, frontier, seen, spent, arcs) AS (
      SELECT 0, ${roots}, (${roots})[:0], 0::bigint, NULL::json
      UNION ALL
      SELECT depth + 1, ARRAY(SELECT unnest(level.reached) EXCEPT SELECT unnest(seen || frontier)), seen || frontier,
        spent + level.count, level.arcs
      FROM walk, LATERAL (
        SELECT array_agg(far) AS reached, count(*), json_agg(arc ORDER BY _row) AS arcs FROM (
          SELECT ${far.sql} AS far, json_build_array(${arc}) AS arc, ${scan.alias}._row FROM ${scan.from}
          WHERE ${near.sql} = ANY(walk.frontier) AND ${select.where(scan)} LIMIT ${limit}) found) level
      WHERE depth < ${parameters.add(plan.depth)}::bigint AND frontier <> '{}' AND spent < ${limit})
    SELECT arcs FROM walk WHERE arcs IS NOT NULL`;
  const levels = await database.run({ text, values: parameters.values, prepare: true });
  return ([] as FoundArc[]).concat(...levels.map(([arcs]) => parseJson(arcs ?? '[]') as FoundArc[]));
}
