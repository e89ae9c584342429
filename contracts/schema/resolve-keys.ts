import { z } from 'zod';
import type { JsonObject } from '../json/json.js';
import { idsOf, sameIds, sameIdsInAnyOrder, type Resolution } from './resolution.js';
import { GENERATED_KEY } from './resolve-fields.js';
import {
  constraintsOf,
  isPersonal,
  isRestricted,
  type Field,
  type TableSchema,
  type UniqueKey,
} from './table-schema.js';

export const MOST_KEY_FIELDS = 16;

export const namesShape = z.union([z.string(), z.array(z.string()).min(1).max(MOST_KEY_FIELDS)], {
  error: `must be a field's name, or a list of 1 to ${MOST_KEY_FIELDS} of them`,
});

export function isKeyless({ primaryKey = null }: JsonObject): boolean {
  return primaryKey === null || (Array.isArray(primaryKey) && primaryKey.length === 0);
}

export function resolveKeys(
  descriptor: JsonObject,
  resolution: Resolution,
): Pick<TableSchema, 'primaryKey' | 'uniqueKeys'> {
  const names = isKeyless(descriptor)
    ? GENERATED_KEY
    : resolution.parse(namesShape, descriptor.primaryKey, 'primaryKey');
  const primary = (names === undefined ? undefined : resolution.fieldsNamed(names, 'primaryKey')) ?? [];
  for (const field of primary) {
    if (isPersonal(field)) resolution.fault('a key field cannot be x-personal', field.name);
    if (isRestricted(field)) resolution.fault('a primary key field cannot be x-restricted', field.name);
    const generated = primary.length === 1 ? generatorFor(field) : undefined;
    if (generated) field.generated = generated;
  }

  const declared = resolution.parse(z.array(namesShape).nullish(), descriptor.uniqueKeys, 'uniqueKeys') ?? [];
  const candidates = [
    ...[...resolution.fieldsByName.values()].filter((field) => constraintsOf(field).unique).map((field) => [field]),
    ...declared.map((key, index) => resolution.fieldsNamed(key, `uniqueKeys.${index}`)),
  ];
  const primaryKey = identify(primary, resolution);
  const uniqueKeys: UniqueKey[] = [];
  for (const fields of candidates) {
    if (!fields || [primaryKey, ...uniqueKeys].some((key) => sameIdsInAnyOrder(key.fields, idsOf(fields)))) continue;
    uniqueKeys.push(identify(fields, resolution, 'uniqueKeys'));
  }
  return { primaryKey, uniqueKeys };
}

/** A key such as `sku` or `code` means something, so a row without one is refused, not given a random one. */
export function generatorFor(field: Omit<Field, 'id'>): Field['generated'] {
  if (field.options.default !== undefined && field.options.default !== null) return undefined;
  if (field.type === 'integer') return 'sequence';
  if (field.type !== 'string') return undefined;
  const { format = 'default' } = field.options;
  const { pattern, enum: choices, minLength = 0, maxLength = 36 } = constraintsOf(field);
  const holdsUuid = !pattern && !choices && Number(minLength) <= 36 && Number(maxLength) >= 36;
  return format === 'uuid' || (format === 'default' && holdsUuid && /^_?id$/i.test(field.name)) ? 'uuid' : undefined;
}

/** A key keeps its id only in the same role, since the primary key's claims outlast a deleted row. */
function identify(
  fields: readonly Field[],
  resolution: Resolution,
  role: 'primaryKey' | 'uniqueKeys' = 'primaryKey',
): UniqueKey {
  const ids = idsOf(fields);
  const earlier = [resolution.previous?.[role] ?? []].flat().find((key) => sameIds(key.fields, ids));
  return { id: earlier && !resolution.anyConverted(ids) ? earlier.id : resolution.issue('keys'), fields: ids };
}
