// Which of a new schema's rules the rows have not been held to yet. A change that tightens nothing reads no row.
import type { Table } from '../../contracts/catalog/entries.js';
import type { Backfill } from '../../contracts/evolution/conversion.js';
import { changedKeys } from '../../contracts/evolution/steps.js';
import { ALWAYS, anyOf, not, type Filter } from '../../contracts/filters/filter.js';
import { canOverflow } from '../../contracts/records/row-size.js';
import { undeclaredKey } from '../../contracts/records/row.js';
import { holdsSameForm } from '../../contracts/schema/resolve-fields.js';
import {
  constraintsOf,
  findField,
  type Field,
  type ForeignKey,
  type TableSchema,
} from '../../contracts/schema/table-schema.js';
import { uniqueRulesOf, type UniqueRule } from '../write-model/claims.js';

export interface RowChecks {
  /** Matches, under the old schema, every row that a check could fail on. */
  filter: Filter;
  dropped: Field[];
  constrained: Field[];
  /** A field that was required before is `excused` where it is empty already, as it is after an erasure. */
  required: { field: Field; excused: boolean }[];
  uniqueKeys: UniqueRule[];
  foreignKeys: ForeignKey[];
}

export function hasValue(field: string): Filter {
  return not({ kind: 'isNull', operand: { field } });
}

export function rowChecks(before: Table, after: Table, { adopted = [], defaults = {}, key }: Backfill): RowChecks {
  const [old, schema] = [before.schema, after.schema];
  const isNew =
    <Entry extends { id: string }>(earlier: readonly Entry[]) =>
    (entry: Entry) =>
      !earlier.some(({ id }) => id === entry.id);
  const keptAsItIs = (field: Field): Field | undefined => {
    const earlier = findField(old, field.id);
    return earlier && holdsSameForm(earlier, field) ? earlier : undefined;
  };

  const dropped = old.fields.filter(isNew(schema.fields));
  const constrained = schema.fields.filter((field) => {
    const earlier = keptAsItIs(field);
    return earlier ? isTighter(earlier, field) : adopted.includes(field.id) || findField(old, field.id);
  });
  const required = schema.fields.flatMap((field) => {
    const earlier = findField(old, field.id);
    const joinsKey = schema.primaryKey.fields.includes(field.id) && !old.primaryKey.fields.includes(field.id);
    const excused = earlier !== undefined && isRequired(old, earlier) && !joinsKey;
    return isRequired(schema, field) && !(excused && keptAsItIs(field)) ? { field, excused } : [];
  });
  const uniqueKeys = uniqueRulesOf(after).filter(isNew(uniqueRulesOf(before)));
  const foreignKeys = schema.foreignKeys.filter(isNew(old.foreignKeys));
  const indexes = schema.indexes.filter(isNew(old.indexes)).filter((index) => canOverflow(schema, index));

  const mayFailEmpty = required.length > 0 || key !== undefined || Object.keys(defaults).length > 0;
  const concerned = [
    ...[...dropped, ...constrained].map(({ id, name }) => (adopted.includes(id) ? undeclaredKey(name) : id)),
    ...[...uniqueKeys, ...foreignKeys, ...indexes].flatMap(({ fields }) => fields.filter((id) => findField(old, id))),
  ];
  const filter = mayFailEmpty ? ALWAYS : anyOf([...new Set(concerned)].map(hasValue));
  return { filter, dropped, constrained, required, uniqueKeys, foreignKeys };
}

function isRequired({ primaryKey }: TableSchema, field: Field): boolean {
  return constraintsOf(field).required === true || primaryKey.fields.includes(field.id);
}

function isTighter(before: Field, after: Field): boolean {
  const [old, constraints] = [constraintsOf(before), constraintsOf(after)];
  const isSet = (name: string): boolean => Object.hasOwn(constraints, name) && name !== 'required' && name !== 'unique';
  const isChecked = (option: string): boolean =>
    option === 'format'
      ? after.type === 'geojson' || (after.type === 'string' && option in after.options)
      : (option === 'categories' || option === 'arrayItem') && option in after.options;
  return changedKeys(old, constraints).some(isSet) || changedKeys(before.options, after.options).some(isChecked);
}
