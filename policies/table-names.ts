import type { Policy } from '../contracts/access/policies.js';
import { keepsUndeclaredFields, type Table } from '../contracts/catalog/entries.js';
import { undeclaredKey } from '../contracts/records/row.js';
import {
  fieldNamed,
  findField,
  isPersonal,
  keyFields,
  valueClassOf,
  type Field,
} from '../contracts/schema/table-schema.js';
import { ConditionError } from './cel/expression.js';
import { splitFieldAction, tableKind } from './resource-kinds.js';
import type { Slot } from './row-tests.js';
import type { Target } from './rules.js';

/** The table lacks a field, which is no fault in a rule for many tables. */
export class MissingField extends ConditionError {}

export function targetOf(table: Table, scope?: string): Target {
  return { kind: tableKind(table.name), tableId: table.id, scope };
}

/** The field that the policy means by the name. */
export function fieldMeant(policy: Policy | undefined, table: Table, name: string): Field | undefined {
  const alias = policy?.aliases.find((candidate) => candidate.table === table.id && candidate.name === name);
  return alias ? findField(table.schema, alias.field) : fieldNamed(table.schema, name);
}

/** `names` is what follows `R` in the policy's condition. */
export function slotAt(policy: Policy, table: Table, [part, name, ...path]: readonly string[]): Slot {
  if (part === 'id' && name === undefined) return keySlot(table);
  if (part !== 'attr' || name === undefined) throw new ConditionError('name one field of the row, as in R.attr.owner');
  const field = fieldMeant(policy, table, name);
  if (!field && !keepsUndeclaredFields(table)) throw new MissingField(`table '${table.name}' has no field '${name}'`);
  if (field && isPersonal(field)) throw new ConditionError(`the field '${name}' is personal, so no policy can use it`);
  const operand = { field: field?.id ?? undeclaredKey(name) };
  if (path.length === 0) return { operand, type: field?.type ?? 'any' };
  if (!field || valueClassOf(field.type) === 'json') return { operand: { ...operand, path }, type: 'any' };
  throw new ConditionError(`the field '${name}' is of type ${field.type}, and has no parts`);
}

function keySlot(table: Table): Slot {
  const [key, more] = keyFields(table.schema);
  if (key?.type === 'string' && !more) return { operand: { field: key.id }, type: key.type };
  throw new ConditionError(`R.id is text, and the key of table '${table.name}' is not: use R.attr.${key?.name}`);
}

/** The action as Cerbos knows it for this table, with a field's id for its name. None if there is no such field. */
export function tableAction(policy: Policy | undefined, table: Table, action: string): string | undefined {
  if (action === 'list') return 'read';
  const parts = splitFieldAction(action);
  if (!parts) return action;
  const field = fieldMeant(policy, table, parts.field);
  return field && `${parts.verb}:${field.id}`;
}
