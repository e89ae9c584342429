import { z } from 'zod';
import { isJsonObject, type Json, type JsonObject } from '../json/json.js';
import { without } from '../json/objects.js';
import { checkedReader, compileConstraints } from './constraints.js';
import { Rejection, textOption } from './field-types/field-type.js';
import { rulesOf } from './field-types/rules.js';
import { itemOf, type Item } from './field-types/structured.js';
import { type Resolution } from './resolution.js';
import { FIELD_TYPES, fieldNamed, type Field, type FieldType } from './table-schema.js';

export const GENERATED_KEY = '_id';
const LONGEST_NAME = 255;
const RENAME = 'x-rename-from';

export const missingValuesShape = z.array(z.union([z.string(), z.looseObject({ value: z.string() })]));

const typeShape = z.enum(FIELD_TYPES, {
  error: ({ input }) => `${JSON.stringify(input)} is not one of ${FIELD_TYPES.join(', ')}`,
});

const valueShape = z.looseObject({
  type: typeShape.optional(),
  format: z.string().optional(),
  constraints: z.looseObject({ required: z.boolean().optional(), unique: z.boolean().optional() }).optional(),
  trueValues: z.array(z.string()).min(1).optional(),
  falseValues: z.array(z.string()).min(1).optional(),
  decimalChar: z.string().regex(/^\D*$/, 'must not hold a digit').optional(),
  groupChar: z.string().regex(/^\D*$/, 'must not hold a digit').optional(),
  bareNumber: z.boolean().optional(),
  delimiter: z.string().min(1).optional(),
  itemType: z.enum(['string', 'integer', 'number', 'boolean', 'date', 'time', 'datetime']).optional(),
  get arrayItem() {
    return valueShape.optional();
  },
});

const fieldShape = valueShape.extend({
  name: z.string().min(1).max(LONGEST_NAME),
  missingValues: missingValuesShape.optional(),
  [RENAME]: z.string().optional(),
  'x-personal': z.boolean().optional(),
  'x-restricted': z.boolean().optional(),
  'x-subject': z.boolean().optional(),
  'x-pg-type': z.never('PostgreSQL range types are not offered; use two fields for the bounds').optional(),
});

/** Gives each field its id: that of the earlier field which it continues, or a new one. */
export function resolveFields(
  descriptors: readonly Json[],
  keyless: boolean,
  untyped: FieldType,
  resolution: Resolution,
): Field[] {
  const ancestors = findAncestors(descriptors.filter(isJsonObject), resolution);
  const fields: Field[] = [];
  const add = (field: Omit<Field, 'id'>, ancestor: Field | undefined): Field => {
    const added = { id: ancestor?.id ?? resolution.issue('fields'), ...field };
    if (ancestor && !holdsSameForm(ancestor, added)) resolution.converted.add(added.id);
    resolution.fieldsByName.set(added.name, added);
    fields.push(added);
    return added;
  };

  if (keyless && !descriptors.some((descriptor) => isJsonObject(descriptor) && descriptor.name === GENERATED_KEY)) {
    const earlier = resolution.previous?.fields.find((field) => field.implicit);
    const ancestor = earlier && ![...ancestors.values()].includes(earlier) ? earlier : undefined;
    add({ name: GENERATED_KEY, type: 'integer', options: {}, implicit: true }, ancestor);
  }
  for (const [index, descriptor] of descriptors.entries()) {
    const name = isJsonObject(descriptor) ? textOption(descriptor, 'name') : undefined;
    const parsed = resolution.parse(fieldShape, descriptor, name ? '' : `fields.${index}`, name || undefined);
    if (!parsed || !isJsonObject(descriptor)) {
      if (name) resolution.faultyNames.add(name);
    } else if (resolution.fieldsByName.has(parsed.name)) {
      resolution.fault('is declared twice', parsed.name);
    } else {
      const options = without(descriptor, ['name', 'type', RENAME]);
      const field = add({ name: parsed.name, type: parsed.type ?? untyped, options }, ancestors.get(descriptor));
      for (const fault of faultsOf(field)) resolution.fault(fault, field.name);
    }
  }
  return fields;
}

/** A rename outranks a match by name, so two fields can swap names. One that was applied before is passed over. */
function findAncestors(descriptors: readonly JsonObject[], resolution: Resolution): Map<JsonObject, Field> {
  const { previous } = resolution;
  const ancestors = new Map<JsonObject, Field>();
  if (!previous) return ancestors;
  const earlier = (descriptor: JsonObject, key: string): Field | undefined =>
    fieldNamed(previous, textOption(descriptor, key) ?? '');
  const renamedFrom = new Set(descriptors.map((descriptor) => descriptor[RENAME]));
  const declared = new Set(descriptors.map((descriptor) => descriptor.name));
  const taken = new Set<Field>();

  for (const descriptor of descriptors) {
    const from = textOption(descriptor, RENAME);
    if (from === undefined) continue;
    const [source, namesake] = [earlier(descriptor, RENAME), earlier(descriptor, 'name')];
    const name = textOption(descriptor, 'name');
    if (namesake && (!source || (declared.has(from) && !renamedFrom.has(name)))) continue;
    if (!source) resolution.fault(`${RENAME}: the table has no field '${from}'`, name);
    else if (taken.has(source)) resolution.fault(`${RENAME}: another field is also renamed from '${from}'`, name);
    else {
      ancestors.set(descriptor, source);
      taken.add(source);
    }
  }
  for (const descriptor of descriptors) {
    const namesake = earlier(descriptor, 'name');
    if (namesake && !taken.has(namesake) && !ancestors.has(descriptor)) ancestors.set(descriptor, namesake);
  }
  return ancestors;
}

/** Whether every stored value of the one is, as it stands, in the stored form of the other. */
export function holdsSameForm(before: Item, after: Item): boolean {
  if (before.type !== after.type) return false;
  if (after.type !== 'array' && after.type !== 'list') return true;
  const item = itemOf(after.type, after.options);
  return item.type === 'any' || holdsSameForm(itemOf(before.type, before.options), item);
}

function faultsOf(field: Field): string[] {
  const formatFault = whyNotFormat(field);
  if (formatFault) return [formatFault];
  const { decimalChar, groupChar, trueValues, falseValues, default: fallback = null } = field.options;
  const faults = [...compileConstraints(field).faults];
  if (field.type === 'number' && groupChar === (decimalChar || '.'))
    faults.push('groupChar must differ from decimalChar');
  if (
    Array.isArray(trueValues) &&
    Array.isArray(falseValues) &&
    trueValues.some((word) => falseValues.includes(word))
  ) {
    faults.push('trueValues and falseValues must have nothing in common');
  }
  const stored = fallback === null ? null : checkedReader(field, 'json')(fallback);
  if (stored instanceof Rejection) faults.push(`default ${stored.message}`);
  return faults;
}

function whyNotFormat({ type, options }: Item): string | undefined {
  const format = textOption(options, 'format') ?? 'default';
  const rule = rulesOf(type).whyNotFormat ?? (() => `does not apply to the type ${type}`);
  const reason = format === 'default' ? undefined : rule(format);
  if (reason) return `format '${format}' ${reason}`;
  return type === 'array' ? whyNotFormat(itemOf(type, options)) : undefined;
}
