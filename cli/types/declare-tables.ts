import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import { generatorFor } from '../../contracts/schema/resolve-keys.js';
import type { DescribedField, DescribedTable, DescribedValue } from './described-table.js';
import { relationsOf } from './relation-names.js';

const TYPES: Record<string, string> = {
  integer: 'Numeric',
  number: 'Numeric',
  year: 'number',
  boolean: 'boolean',
  geopoint: '[Numeric, Numeric]',
  geojson: 'JsonObject',
  object: 'JsonObject',
  any: 'Json',
};
const CLIENT_TYPES = ['Json', 'JsonObject', 'Numeric'];

/** A TypeScript module whose `Tables` is the type parameter of `VarveClient`. */
export function declareTables(app: string, tables: readonly DescribedTable[]): string {
  const body = tables.flatMap((table) => declareTable(table, tables));
  const used = CLIENT_TYPES.filter((type) => body.some((line) => new RegExp(`\\b${type}\\b`).test(line)));
  return [
    `// Made by: varve types --app ${app}`,
    ...(used.length > 0 ? [`import type { ${used.join(', ')} } from 'varve/client';`] : []),
    '',
    ...block('export interface Tables {', body, '}'),
    '',
  ].join('\n');
}

function declareTable(table: DescribedTable, all: readonly DescribedTable[]): string[] {
  const { fields, primaryKey = [] } = table.json_schema;
  const row = [
    ...(primaryKey.length === 0 ? ['_id: Numeric;'] : []),
    ...fields.flatMap((field) => declareField(field, primaryKey)),
    // A datastore, whose rows hold whatever they are given.
    ...(fields.map(({ name }) => name).join() === '_id,_refs' ? ['[undeclared: string]: Json;'] : []),
  ];
  const required = fields.filter((field) => mustBeGiven(field, primaryKey)).map(({ name }) => literal(name));
  const relations = [...relationsOf(table, all)].map(
    ([name, { table: target, many }]) => `${property(name)}: { table: ${literal(target)}; many: ${String(many)} };`,
  );
  return [
    ...comment(table.description),
    ...block(`${property(table.name)}: {`, [
      ...block('row: {', row),
      `required: ${required.join(' | ') || 'never'};`,
      ...(relations.length > 0 ? block('relations: {', relations) : ['relations: Record<never, never>;']),
    ]),
  ];
}

/** A restricted field may be left out of a row, and an erased value is null even where one is required. */
function declareField(field: DescribedField, primaryKey: readonly string[]): string[] {
  const isFilled = primaryKey.includes(field.name) || (field.constraints?.required === true && !field['x-personal']);
  const type = `${typeOf(field)}${isFilled ? '' : ' | null'}`;
  return [
    ...comment(field.description ?? field.title),
    `${property(field.name)}${field['x-restricted'] ? '?' : ''}: ${type};`,
  ];
}

function mustBeGiven(field: DescribedField, primaryKey: readonly string[]): boolean {
  const { name, type = 'string' } = field;
  const isKey = primaryKey.includes(name);
  const isGenerated = primaryKey.length === 1 && generatorFor({ name, type, options: field as unknown as JsonObject });
  if ((field.default ?? null) !== null || (isKey && isGenerated)) return false;
  return isKey || field.constraints?.required === true;
}

function typeOf({ type = 'string', itemType, arrayItem, categories, constraints }: DescribedValue): string {
  if (type === 'array' || type === 'list') {
    const item = typeOf(type === 'list' ? { type: itemType } : (arrayItem ?? { type: 'any' }));
    return item.includes(' | ') ? `(${item})[]` : `${item}[]`;
  }
  const choices = constraints?.enum ?? categories?.map((one) => (isJsonObject(one) ? one.value : one)) ?? [];
  if (type === 'string' && choices.length > 0 && choices.every((choice) => typeof choice === 'string')) {
    return choices.map(literal).join(' | ');
  }
  return TYPES[type] ?? 'string';
}

function block(opening: string, lines: readonly string[], closing = '};'): string[] {
  return [opening, ...lines.map((line) => `  ${line}`), closing];
}

function comment(text: Json | undefined): string[] {
  if (typeof text !== 'string' || text.trim() === '') return [];
  return [`/** ${text.trim().replace(/\s+/g, ' ').replaceAll('*/', '* /')} */`];
}

function literal(text: string): string {
  return /^[\w !:-]*$/.test(text) ? `'${text}'` : JSON.stringify(text);
}

function property(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : literal(name);
}
