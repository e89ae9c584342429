// The syntax of conditions: query parameters, and the tree and object forms of JSON. Names are not resolved here.
import { badRequest, messageOf } from '../errors.js';
import { getOwn, isJsonObject, nestsDeeperThan, parseJson, type Json, type JsonObject } from '../json/json.js';
import { describeLimit, type Limits } from '../limits.js';
import { fieldNamed, type TableSchema } from '../schema/table-schema.js';
import { allOf, anyOf, not, type Extension, type Filter } from './filter.js';
import { operatorNamed, splitOperator, type Operator } from './operators.js';

export interface Clause {
  kind: 'clause';
  name: string;
  operator: Operator;
  value: Json;
  /** Set when the value came as text in a URL, so that `5` may mean a number or a string. */
  untyped: boolean;
}

export type Clauses = Clause | { kind: 'and' | 'or'; terms: Clauses[] } | { kind: 'not'; term: Clauses };

export interface Grammar {
  schema: TableSchema;
  limits: Limits;
  /** How many JSON texts the part that is being parsed lies within. */
  textDepth?: number;
}

// Each text is held to the limit on nesting by itself, and is read once more for each text around it.
const DEEPEST_TEXT = 3;

/** `price__gte`, or `price` alone. A field's own name wins, since it may hold `__` too. */
export function parseClause(key: string, value: Json, untyped: boolean, schema: TableSchema): Clause {
  const [name, operator] = (fieldNamed(schema, key) ? undefined : splitOperator(key)) ?? [key, 'eq'];
  return { kind: 'clause', name, operator: operatorNamed(operator, key), value, untyped };
}

function parseFilterJson(text: string, limits: Limits): Json {
  if (nestsDeeperThan(text, limits.jsonDepth)) {
    throw badRequest(`The filter is nested deeper than ${describeLimit(limits, 'jsonDepth')}`);
  }
  try {
    return parseJson(text);
  } catch (error) {
    throw badRequest(`The filter is not valid JSON: ${messageOf(error)}`);
  }
}

/** Takes either form, mixed at any depth, or the JSON text of one. */
export function parseNested(json: Json, grammar: Grammar): Clauses {
  if (typeof json !== 'string') return parseGroup('and', json, grammar);
  const textDepth = (grammar.textDepth ?? 0) + 1;
  if (textDepth > DEEPEST_TEXT) throw badRequest(`The filter has JSON text within JSON text over ${DEEPEST_TEXT} deep`);
  return parseGroup('and', parseFilterJson(json, grammar.limits), { ...grammar, textDepth });
}

function parseGroup(kind: 'and' | 'or', members: Json, grammar: Grammar): Clauses {
  if (Array.isArray(members)) return { kind, terms: members.map((member) => parseGroup('and', member, grammar)) };
  if (!isJsonObject(members)) throw badRequest('A filter must be a JSON object, or an array of them');
  if (isTreeNode(members, grammar.schema)) return parseTreeNode(members, grammar);
  return { kind, terms: Object.entries(members).map(([key, value]) => parseMember(key, value, grammar)) };
}

function parseMember(key: string, value: Json, grammar: Grammar): Clauses {
  const isField = fieldNamed(grammar.schema, key) !== undefined;
  const isNested = Array.isArray(value) || isJsonObject(value);
  if ((key === 'and' || key === 'or') && (isNested || !isField)) return parseGroup(key, value, grammar);
  if (key === 'not' && !isField) return { kind: 'not', term: parseGroup('and', value, grammar) };
  if (key === 'filters' && !isField) return parseNested(value, grammar);
  return parseClause(key, value, false, grammar.schema);
}

/** A table may have a field called `operator`, so that key alone does not make a node. */
function isTreeNode(object: JsonObject, schema: TableSchema): boolean {
  if (typeof getOwn(object, 'operator') !== 'string') return false;
  if (Object.hasOwn(object, 'field')) return !(fieldNamed(schema, 'operator') && fieldNamed(schema, 'field'));
  return Array.isArray(object.value) || (Object.hasOwn(object, 'value') && !fieldNamed(schema, 'operator'));
}

function parseTreeNode({ field, operator, value, ...rest }: JsonObject, grammar: Grammar): Clauses {
  const [stray] = Object.keys(rest).filter((key) => key !== 'key');
  if (stray !== undefined) throw badRequest(`Unknown key '${stray}' beside a filter's 'operator'`);
  if (field === undefined && (operator === 'and' || operator === 'or')) {
    return parseGroup(operator, value ?? null, grammar);
  }
  if (typeof field !== 'string' || typeof operator !== 'string') {
    throw badRequest(`A filter needs a 'field', unless its operator is 'and' or 'or'`);
  }
  const known = operatorNamed(operator, field);
  if (value === undefined && known.test !== 'null') throw badRequest(`The filter on '${field}' needs a 'value'`);
  return {
    kind: 'clause',
    name: field,
    operator: known,
    value: value ?? (known.test === 'null' || null),
    untyped: false,
  };
}

/** Every clause in the tree. Refuses more than the limit. */
export function listClauses(tree: Clauses, limits: Limits): Clause[] {
  const list = (node: Clauses): Clause[] =>
    node.kind === 'clause' ? [node] : node.kind === 'not' ? list(node.term) : node.terms.flatMap(list);
  const clauses = list(tree);
  if (clauses.reduce((terms, clause) => terms + termsIn(clause, limits), 0) > limits.filterTerms) {
    throw badRequest(`The filter has more terms than ${describeLimit(limits, 'filterTerms')}`);
  }
  return clauses;
}

// A list is one test, but for these operators each value may need its own.
function termsIn({ name, operator, value }: Clause, limits: Limits): number {
  const values = Array.isArray(value) ? value.length : typeof value === 'string' ? value.split(',').length : 1;
  if (operator.test === 'inAnyCase' || (operator.test === 'array' && operator.how === 'containsAll'))
    return values || 1;
  if ((operator.test === 'in' || operator.test === 'array') && values > limits.requestRows) {
    throw badRequest(`The list for '${name}' has more values than ${describeLimit(limits, 'requestRows')}`);
  }
  return 1;
}

export function bindClauses<Extra extends Extension = never>(
  tree: Clauses,
  bind: (clause: Clause) => Filter<Extra>,
): Filter<Extra> {
  if (tree.kind === 'clause') return bind(tree);
  if (tree.kind === 'not') return not<Extra>(bindClauses(tree.term, bind));
  const terms = tree.terms.map((term) => bindClauses(term, bind));
  return tree.kind === 'and' ? allOf<Extra>(terms) : anyOf<Extra>(terms);
}
