import { badRequest } from '../../contracts/errors.js';
import { getOwn, isJsonObject, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import {
  parseTemplate,
  refuseServerInternals,
  type Part,
  type Placeholder,
} from '../../contracts/modules/query-template.js';

export interface BoundSql {
  text: string;
  values: unknown[];
}

/** A parameter decides which branches are taken and what is bound. It never becomes SQL. */
export function render(template: string, params: JsonObject): BoundSql {
  const values: unknown[] = [];
  const numbers = new Map<string, string>();
  // The same value gets the same number, or GROUP BY would not know an expression for the one in the select list.
  const bind = (source: Part, value: Json): string => {
    const key = JSON.stringify(source);
    const bound = numbers.get(key) ?? `$${values.push(asParameter(value))}`;
    numbers.set(key, bound);
    return ` ${bound}${castOf(value)} `;
  };
  const valueOf = ({ name, fallback }: Placeholder): Json => {
    const given = getOwn(params, name);
    const value = given === undefined ? fallback : given;
    if (value === undefined) throw badRequest(`Missing parameter '${name}'`);
    return value;
  };
  const write = (part: Part): string => {
    switch (part.kind) {
      case 'sql':
        return part.text;
      case 'value':
        return bind(part, valueOf(part));
      case 'text':
        return bind(
          part,
          part.pieces.map((piece) => (typeof piece === 'string' ? piece : asText(valueOf(piece)))).join(''),
        );
      case 'choice': {
        const taken = part.branches.find(({ test }) => !test || isSet(getOwn(params, test.name)) !== test.negated);
        return taken?.parts.map(write).join('') ?? '';
      }
    }
  };
  const text = parseTemplate(template).map(write).join('');
  refuseServerInternals(text);
  return { text, values };
}

function isSet(value: Json | undefined): boolean {
  return Array.isArray(value) ? value.length > 0 : isJsonObject(value) ? Object.keys(value).length > 0 : Boolean(value);
}

function asText(value: Json): string {
  return typeof value === 'string' ? value : stringifyJson(value);
}

function asParameter(value: Json): unknown {
  return value === null ? null : Array.isArray(value) ? value.map(asParameter) : asText(value);
}

/** As a literal would be typed. Text, lists and null take their type from where they stand. */
function castOf(value: Json): string {
  if (value === null || typeof value === 'string' || Array.isArray(value)) return '';
  if (typeof value === 'boolean') return '::boolean';
  if (isJsonObject(value)) return '::jsonb';
  return typeof value === 'number' && value === (value | 0) ? '::integer' : '::numeric';
}
