import { z } from 'zod';
import { sameJson, type Json, type JsonObject } from '../json/json.js';
import { objectsIn, without } from '../json/objects.js';
import { IndexSyntaxError, parseExpression, parseWhere } from './index-syntax.js';
import { idsOf, type Resolution } from './resolution.js';
import { MOST_KEY_FIELDS, namesShape } from './resolve-keys.js';
import { valueClassOf, type Field, type FieldId, type Index } from './table-schema.js';

const MOST_INDEXES = 32;
const LONGEST_CLAUSE = 1000;

const methodShape = z
  .string()
  .toLowerCase()
  .pipe(z.enum(['btree', 'hash', 'gin', 'gist', 'brin']))
  .nullish();

const indexShape = z.looseObject({
  name: z.string().min(1).max(255).nullish(),
  fields: namesShape.nullish(),
  columns: namesShape.nullish(),
  expression: z.string().max(LONGEST_CLAUSE).nullish(),
  where: z.string().max(LONGEST_CLAUSE).nullish(),
  type: methodShape,
  method: methodShape,
  using: z.string().nullish(),
  unique: z.boolean().nullish(),
});

type Definition = Omit<Index, 'id' | 'name' | 'options'>;

export function resolveIndexes(descriptors: Json | undefined, resolution: Resolution): Index[] {
  const list = resolution.parse(z.array(z.custom<Json>()).max(MOST_INDEXES).nullish(), descriptors, 'indexes') ?? [];
  const indexes: Index[] = [];
  for (const [position, descriptor] of list.entries()) {
    const place = `indexes.${position}`;
    const parsed = resolution.parse(indexShape, descriptor, place);
    const definition = parsed && define(parsed, place, resolution);
    if (!definition) continue;
    if (parsed.name && indexes.some(({ name }) => name === parsed.name)) {
      resolution.fault(`${place}: another index is also named '${parsed.name}'`);
    }
    const earlier = resolution.previous?.indexes.find(
      (index) => sameMeaning(index, definition) && !indexes.some(({ id }) => id === index.id),
    );
    const id = earlier && !resolution.anyConverted(fieldsUsedBy(definition)) ? earlier.id : resolution.issue('indexes');
    const options = without(descriptor as JsonObject, ['name', 'fields', 'columns', 'expression', 'where']);
    indexes.push({ id, name: parsed.name ?? defaultName(id, list), ...definition, options });
  }
  return indexes;
}

/** One that no index was given, or the schema would be refused when it is sent back as it is shown. */
function defaultName(id: string, descriptors: Json[]): string {
  const given = objectsIn(descriptors).map(({ name }) => name);
  let name = `index_${id.slice(1)}`;
  while (given.includes(name)) name += '_';
  return name;
}

function fieldsUsedBy({ fields, written }: Definition): FieldId[] {
  return [...fields, ...(written?.where ?? []).flatMap((piece) => (typeof piece === 'string' ? [] : piece.field))];
}

function sameMeaning(left: Definition, right: Definition): boolean {
  const meaning = ({ method, fields, unique, where, terms }: Definition): Json =>
    [method, fields, unique, where ?? null, terms ?? null] as Json;
  return sameJson(meaning(left), meaning(right));
}

function define(given: z.infer<typeof indexShape>, place: string, resolution: Resolution): Definition | undefined {
  const names = given.fields ?? given.columns;
  const asked = given.type ?? given.method ?? methodShape.safeParse(given.using).data ?? 'btree';
  // GiST serves range and geometric operators, which no filter has. A B-tree serves those that there are.
  const index: Definition = { method: asked === 'gist' ? 'btree' : asked, fields: [], unique: given.unique ?? false };
  try {
    if (!names === !given.expression) throw new IndexSyntaxError('needs either fields or an expression');
    if (given.expression) {
      const { terms, written } = parseExpression(given.expression, resolution.fieldsByName);
      Object.assign(index, { fields: terms.map((term) => term.field), terms, written: { expression: written } });
    } else {
      const fields = resolution.fieldsNamed(names ?? [], place);
      if (!fields) return undefined;
      index.fields = idsOf(fields);
    }
    if (given.where) {
      const { where, written } = parseWhere(given.where, resolution.fieldsByName);
      Object.assign(index, { where, written: { ...index.written, where: written } });
    }
  } catch (error) {
    if (!(error instanceof IndexSyntaxError)) throw error;
    resolution.fault(`${place}: ${error.message}`);
    return undefined;
  }
  const fields = [...resolution.fieldsByName.values()].filter((field) => index.fields.includes(field.id));
  const reason = whyNotMethod(index, fields);
  if (reason) resolution.fault(`${place}: ${reason}`);
  return index;
}

function whyNotMethod(
  { method, unique, terms, fields: ids }: Definition,
  fields: readonly Field[],
): string | undefined {
  if (ids.length > MOST_KEY_FIELDS) return `has more than ${MOST_KEY_FIELDS} columns`;
  if (method === 'btree') return undefined;
  if (unique) return 'only a btree index can be unique';
  if (terms?.some((term) => term.descending)) return 'only a btree index has an order';
  if (method === 'hash') return ids.length > 1 ? 'a hash index has one field' : undefined;
  const suits = (field: Field): boolean =>
    method === 'gin'
      ? valueClassOf(field.type) === 'json' || field.type === 'string'
      : ['text', 'number'].includes(valueClassOf(field.type));
  const unsuited = fields.find((field) => !suits(field));
  return unsuited && `a ${method} index cannot hold '${unsuited.name}', which is ${unsuited.type}`;
}
