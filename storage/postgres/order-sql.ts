import { jsonText, type Expression } from './operand-sql.js';

/** The numbers, the strings and the booleans that a JSON expression may hold, in the order that they sort. */
export function scalarsOf(json: string): [number: string, text: string, boolean: string] {
  return [
    `(CASE WHEN jsonb_typeof(${json}) = 'number' THEN (${json})::numeric END)`,
    `(CASE WHEN jsonb_typeof(${json}) = 'string' THEN ${jsonText(json)} END)`,
    `(CASE WHEN jsonb_typeof(${json}) = 'boolean' THEN (${json})::boolean END)`,
  ];
}

/** An index read backwards gives nulls first, so it serves a descending order only where there are none. */
export function orderSql({ sql, valueClass }: Expression, descending: boolean, nullable = true): string {
  const keys = valueClass === 'json' ? scalarsOf(sql) : [sql];
  if (!descending) return keys.join(', ');
  const direction = nullable || valueClass === 'json' ? 'DESC NULLS LAST' : 'DESC';
  return keys
    .reverse()
    .map((key) => `${key} ${direction}`)
    .join(', ');
}

/** The limit is spelled out, since a prepared statement's general plan assumes that a bound one is large. */
export function sliceSql(limit: number, offset: string | undefined): string {
  return `LIMIT ${limit}${offset === undefined ? '' : ` OFFSET ${offset}::bigint`}`;
}
