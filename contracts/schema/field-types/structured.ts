import { isJsonObject, nestsDeeperThan, parseJson, type Json, type JsonObject } from '../../json/json.js';
import { whyUnstorable } from '../../json/storable.js';
import { DEFAULT_LIMITS } from '../../limits.js';
import type { FieldType } from '../table-schema.js';
import { Rejection, textOption, type FieldTypeRules, type Reader, type Source } from './field-type.js';

type RulesOf = (type: FieldType) => FieldTypeRules;

const NOT_AN_OBJECT = new Rejection('must be a JSON object');
const NOT_AN_ARRAY = new Rejection('must be an array');
const TOO_DEEP = new Rejection(`must not nest deeper than ${DEFAULT_LIMITS.jsonDepth} levels`);

export const anyType: FieldTypeRules = { whyNotFormat: () => undefined, reader: () => storable };

export const objectType: FieldTypeRules = {
  reader: () => jsonReader(NOT_AN_OBJECT, (value) => (isJsonObject(value) ? storable(value) : NOT_AN_OBJECT)),
  length: (value) => Object.keys(value as JsonObject).length,
};

export function arrayType(rulesOf: RulesOf): FieldTypeRules {
  return {
    reader: (options, source) => jsonReader(NOT_AN_ARRAY, itemsReader(itemOf('array', options), source, rulesOf)),
    length: (value) => (value as Json[]).length,
  };
}

export function listType(rulesOf: RulesOf): FieldTypeRules {
  return {
    reader(options, source) {
      const delimiter = textOption(options, 'delimiter') ?? ',';
      const read = itemsReader(itemOf('list', options), source, rulesOf);
      return (input) => read(typeof input === 'string' ? input.split(delimiter) : input);
    },
    length: (value) => (value as Json[]).length,
  };
}

export interface Item {
  type: FieldType;
  options: JsonObject;
}

/** What each element of an `array` or a `list` is. */
export function itemOf(type: FieldType, { itemType, arrayItem }: JsonObject): Item {
  if (type === 'list') return { type: (itemType ?? 'string') as FieldType, options: {} };
  const options = isJsonObject(arrayItem) ? arrayItem : {};
  return { type: (options.type ?? 'any') as FieldType, options };
}

/** Reads JSON, or text that holds it. */
export function jsonReader(notJson: Rejection, read: Reader): Reader {
  return (input) => {
    if (typeof input !== 'string') return read(input);
    if (nestsDeeperThan(input, DEFAULT_LIMITS.jsonDepth)) return TOO_DEEP;
    let parsed: Json;
    try {
      parsed = parseJson(input);
    } catch {
      return notJson;
    }
    return read(parsed);
  };
}

export function storable(value: Json): Json | Rejection {
  const reason = whyUnstorable(value);
  return reason ? new Rejection(reason) : value;
}

/** Elements are stored as answers show them, since a store treats the whole array as plain JSON. */
function itemsReader(item: Item, source: Source, rulesOf: RulesOf): Reader {
  const rules = rulesOf(item.type);
  const readItem = rules.reader(item.options, source);
  return (input) => {
    if (!Array.isArray(input)) return NOT_AN_ARRAY;
    const items: Json[] = [];
    for (const element of input) {
      const value = element === null ? null : readItem(element);
      if (value instanceof Rejection) return new Rejection(`item ${items.length} ${value.message}`);
      items.push(rules.present ? rules.present(value) : value);
    }
    return items;
  };
}
