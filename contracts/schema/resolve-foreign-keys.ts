import { z } from 'zod';
import { isJsonObject, type Json, type JsonObject } from '../json/json.js';
import { without } from '../json/objects.js';
import { idsOf, sameIds, sameIdsInAnyOrder, type Resolution } from './resolution.js';
import { namesShape } from './resolve-keys.js';
import {
  constraintsOf,
  fieldNamed,
  isPersonal,
  type BuiltInTarget,
  type Field,
  type FieldType,
  type ForeignKey,
  type TableSchema,
} from './table-schema.js';

export interface Target {
  id: number | BuiltInTarget;
  schema: TableSchema;
}

/** Ways in which a descriptor refers to its own table without naming it. */
export const SELF = ['', 'self'];

const DELETE_ACTIONS = ['NO ACTION', 'RESTRICT', 'CASCADE', 'SET NULL', 'SET DEFAULT'] as const;

const foreignKeyShape = z.looseObject({
  fields: namesShape,
  reference: z.looseObject({ resource: z.string().optional(), fields: namesShape.optional() }),
  'x-actions': z
    .looseObject({
      onDelete: z
        .string()
        .transform((action) => action.toUpperCase().replace('_', ' '))
        .pipe(z.enum(DELETE_ACTIONS))
        .optional(),
    })
    .optional(),
});

/** The columns of each that can be referred to. The first is its primary key. */
export const BUILT_IN_TARGETS = new Map<string, Target>([
  builtIn('auth_user', { id: 'string' }),
  builtIn('storage_objects', { id: 'integer', uuid: 'string' }),
]);

function builtIn(id: BuiltInTarget, columns: Record<string, FieldType>): [string, Target] {
  const fields = Object.entries(columns).map(([name, type]) => ({ id: name, name, type, options: {} }));
  const uniqueKeys = fields.slice(1).map((field) => ({ id: field.id, fields: [field.id] }));
  const issued = { fields: 0, keys: 0, indexes: 0 };
  const primaryKey = { id: 'id', fields: ['id'] };
  return [id, { id, schema: { fields, primaryKey, uniqueKeys, foreignKeys: [], indexes: [], options: {}, issued } }];
}

export function resolveForeignKeys(
  descriptors: Json | undefined,
  self: Target,
  findTarget: (resource: string) => Target | undefined,
  resolution: Resolution,
): ForeignKey[] {
  const keys: ForeignKey[] = [];
  const list = resolution.parse(z.array(z.custom<Json>()).nullish(), descriptors, 'foreignKeys') ?? [];
  for (const [index, descriptor] of list.entries()) {
    const place = `foreignKeys.${index}`;
    const parsed = resolution.parse(foreignKeyShape, descriptor, place);
    const fields = parsed && resolution.fieldsNamed(parsed.fields, place);
    if (!parsed || !fields) continue;
    const { resource = '', fields: names } = parsed.reference;
    const found = SELF.includes(resource) ? self : (findTarget(resource) ?? BUILT_IN_TARGETS.get(resource));
    const target = found?.id === self.id ? self : found;
    const pairs = target ? pairUp(fields, names, target.schema, resource) : `there is no table '${resource}'`;
    if (typeof pairs === 'string' || !target) {
      resolution.fault(`${place}: ${pairs as string}`);
      continue;
    }
    const onDelete = parsed['x-actions']?.onDelete ?? 'NO ACTION';
    for (const field of fields) {
      const reason = isPersonal(field)
        ? 'a key field cannot be x-personal'
        : whyNotAction(onDelete, field, self.schema);
      if (reason) resolution.fault(`${place}: ${reason}`, field.name);
    }
    const meaning = { ...pairs, table: target.id };
    const isSame = (key: ForeignKey): boolean =>
      key.table === meaning.table && sameIds(key.fields, meaning.fields) && sameIds(key.references, meaning.references);
    if (keys.some(isSame)) resolution.fault(`${place}: repeats an earlier foreign key`);
    const earlier = resolution.anyConverted(pairs.fields) ? undefined : resolution.previous?.foreignKeys.find(isSame);
    const options = optionsOf(descriptor as JsonObject, resource);
    keys.push({ id: earlier?.id ?? resolution.issue('keys'), ...meaning, onDelete, ...(options && { options }) });
  }
  return keys;
}

/** The ids on both sides in the order of the target's key, or the reason that they do not match. */
function pairUp(
  fields: readonly Field[],
  names: string | string[] | undefined,
  target: TableSchema,
  resource: string,
): Pick<ForeignKey, 'fields' | 'references'> | string {
  const where = SELF.includes(resource) ? 'this table' : `'${resource}'`;
  const primary = target.primaryKey.fields.flatMap((id) => target.fields.find((field) => field.id === id)?.name ?? []);
  const wanted = [names ?? primary].flat();
  if (wanted.length !== fields.length) return `has ${fields.length} fields, but refers to ${wanted.length}`;
  const referenced: Field[] = [];
  for (const [index, field] of fields.entries()) {
    const other = fieldNamed(target, wanted[index] ?? '');
    if (!other) return `${where} has no field '${wanted[index]}' to refer to`;
    if (other.type !== field.type)
      return `'${field.name}' is ${field.type}, but '${other.name}' of ${where} is ${other.type}`;
    if (isPersonal(other)) return `'${other.name}' of ${where} is x-personal, and so cannot be referred to`;
    referenced.push(other);
  }
  const key = [target.primaryKey, ...target.uniqueKeys].find((key) => sameIdsInAnyOrder(key.fields, idsOf(referenced)));
  if (!key) return `(${wanted.join(', ')}) is neither the primary key nor a unique key of ${where}`;
  const own = key.fields.flatMap((id) => fields[idsOf(referenced).indexOf(id)] ?? []);
  return { fields: idsOf(own), references: key.fields };
}

function whyNotAction(action: ForeignKey['onDelete'], field: Field, schema: TableSchema): string | undefined {
  if (action !== 'SET NULL' && action !== 'SET DEFAULT') return undefined;
  if (schema.primaryKey.fields.includes(field.id)) return `${action} cannot change a primary key field`;
  const leavesNull = action === 'SET NULL' || (field.options.default ?? null) === null;
  return leavesNull && constraintsOf(field).required ? `${action} would empty a required field` : undefined;
}

/** All that was given but the names, which may change. */
function optionsOf(descriptor: JsonObject, resource: string): JsonObject | undefined {
  const reference = without(isJsonObject(descriptor.reference) ? descriptor.reference : {}, ['resource', 'fields']);
  if (SELF.includes(resource)) reference.resource = resource;
  const options = without(descriptor, ['fields', 'reference']);
  if (Object.keys(reference).length > 0) options.reference = reference;
  return Object.keys(options).length > 0 ? options : undefined;
}
