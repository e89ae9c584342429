// The syntax of `$find`.
import { badRequest } from '../errors.js';
import { isJsonObject, type Json } from '../json/json.js';
import type { Clauses } from './clauses.js';
import { operatorNamed } from './operators.js';

const COMPARISONS = ['$eq', '$ne', '$gt', '$gte', '$lt', '$lte', '$in', '$nin'];

/** `field` is the one that the body is about, if it stands under one. A name in the body then goes on from there. */
export function parseMatch(body: Json, field?: string): Clauses {
  if (!isJsonObject(body)) {
    if (field === undefined) throw badRequest('A condition in $find must be a JSON object');
    return comparison(field, '$eq', body);
  }
  return { kind: 'and', terms: Object.entries(body).map(([key, value]) => parseMember(key, value, field)) };
}

function parseMember(key: string, value: Json, field: string | undefined): Clauses {
  if (!key.startsWith('$')) {
    const name = field === undefined ? key : `${field}.${key}`;
    const hasFunction = isJsonObject(value) && Object.keys(value).some((inner) => inner.startsWith('$'));
    return hasFunction ? parseMatch(value, name) : comparison(name, '$eq', value);
  }
  if (key === '$match') return parseMatch(value, field);
  if (key === '$not') return { kind: 'not', term: parseMatch(value, field) };
  if (key === '$and' || key === '$or') {
    if (!Array.isArray(value) || value.length === 0) throw badRequest(`${key} takes a list of one or more conditions`);
    return { kind: key === '$and' ? 'and' : 'or', terms: value.map((member) => parseMatch(member, field)) };
  }
  if (!COMPARISONS.includes(key)) throw badRequest(`Unknown operator '${key}' in $find`);
  if (field === undefined) throw badRequest(`${key} must stand under a field's name`);
  return comparison(field, key, value);
}

function comparison(name: string, operator: string, value: Json): Clauses {
  return { kind: 'clause', name, operator: operatorNamed(operator.slice(1), name), value, untyped: false };
}
