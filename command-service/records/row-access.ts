import type { RowAction, TableAccess } from '../../contracts/access/access.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { forbidden, type Refusal } from '../../contracts/errors.js';
import { matches } from '../../contracts/filters/matches.js';
import type { Values } from '../../contracts/records/row.js';
import { fieldById, type FieldId } from '../../contracts/schema/table-schema.js';

export function allows(access: TableAccess, action: RowAction, values: Values): boolean {
  return matches(access.rows[action], values);
}

/** Why the action is not allowed on each of these states of a row, or undefined if it is. */
export function whyForbidden(
  table: Table,
  access: TableAccess,
  action: RowAction,
  states: readonly Values[],
  written: readonly FieldId[] = [],
): Refusal | undefined {
  const title = `You are not allowed to ${action} this row of '${table.name}'`;
  if (!states.every((values) => allows(access, action, values))) return forbidden(title);
  if (access.writableWhen.size === 0) return undefined;
  const barred = written.filter((field) => {
    const condition = access.writableWhen.get(field);
    return condition && !states.every((values) => matches(condition, values));
  });
  const problems = barred.map((field) => ({ field: fieldById(table.schema, field).name, message: 'is restricted' }));
  return problems.length > 0 ? forbidden(title, problems) : undefined;
}
