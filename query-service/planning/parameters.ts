// Sorts a read's parameters into options and conditions. A JSON body comes to the same.
import { badRequest } from '../../contracts/errors.js';
import { readFlag } from '../../contracts/filters/bind-clause.js';
import { parseClause, parseNested, type Clauses, type Grammar } from '../../contracts/filters/clauses.js';
import { isJsonObject, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import { describeLimit } from '../../contracts/limits.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';

export const TIME_OPTIONS = ['as_of', 'include_deleted'];
export const SHAPE_OPTIONS = ['fields', 'populate', 'allowed_actions'];
/** A read that accepts `filters` also takes any other name for a condition. */
export const FILTER_OPTIONS = ['filters', 'search'];
export const ORDER_OPTIONS = ['ordering', '_sort', '_order'];
export const PAGE_OPTIONS = ['page', 'page_size', 'limit', 'offset', '_start', '_end', 'cursor', '_count', '_total'];
export const AGGREGATE_OPTIONS = ['_aggregate', '_group_by', '_having'];
export const GRAPH_OPTIONS = ['include', 'depth', 'format', 'graph_types', 'relationship_type', 'algorithm'];

export const GET_OPTIONS: ReadonlySet<string> = new Set([
  ...TIME_OPTIONS,
  ...SHAPE_OPTIONS,
  ...GRAPH_OPTIONS,
  // It means nothing here, but the Python SDK's `get(id).first()` sends it.
  'page_size',
]);
export const LIST_OPTIONS: ReadonlySet<string> = new Set([
  ...GET_OPTIONS,
  ...FILTER_OPTIONS,
  ...ORDER_OPTIONS,
  ...PAGE_OPTIONS,
  ...AGGREGATE_OPTIONS,
]);

const VECTOR_OPTION = /^(?:vector|hybrid|_topk|_vector_\w+|_hybrid_\w+)$/;
const BODY_SPELLINGS = new Map(['aggregate', 'group_by', 'having'].map((name) => [name, `_${name}`]));

export class ReadParameters {
  readonly clauses: Clauses[] = [];
  private readonly options = new Map<string, string[]>();

  constructor(
    private readonly grammar: Grammar,
    private readonly accepted: ReadonlySet<string>,
  ) {}

  addQuery(search: Iterable<[string, string]>): this {
    for (const [name, value] of search) {
      if (this.accepted.has(name)) this.addOption(name, value);
      else if (this.isCondition(name)) this.clauses.push(parseClause(name, value, true, this.grammar.schema));
      else this.refuse(name);
    }
    return this;
  }

  addBody(body: JsonObject): this {
    for (const [key, value] of Object.entries(body)) {
      const name = BODY_SPELLINGS.get(key) ?? key;
      if (value === null) continue;
      if (!this.accepted.has(name)) this.refuse(name);
      if (name === 'filters' && value !== '') this.clauses.push(parseNested(value, this.grammar));
      else for (const text of optionTexts(name, value)) this.addOption(name, text);
    }
    return this;
  }

  has(name: string): boolean {
    return this.options.has(name);
  }

  text(name: string): string | undefined {
    const values = this.options.get(name);
    if (values?.some((value) => value !== values[0])) throw badRequest(`'${name}' is given more than once`);
    return values?.[0];
  }

  /** Repeated, or joined by commas outside parentheses and quotes. */
  list(name: string): string[] {
    const values = this.options.get(name);
    if (!values) return [];
    const isField = (text: string): boolean => fieldNamed(this.grammar.schema, text.replace(/^-/, '')) !== undefined;
    const items = values.flatMap((value) => (isField(value) ? [value] : splitList(value)));
    const { limits } = this.grammar;
    if (items.length > limits.fields)
      throw badRequest(`'${name}' has more items than ${describeLimit(limits, 'fields')}`);
    return items;
  }

  flag(name: string): boolean | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const flag = readFlag(text);
    if (flag === undefined) throw badRequest(`'${name}' must be true or false`);
    return flag;
  }

  integer(name: string, least: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (!/^\d{1,10}$/.test(text) || Number(text) < least) {
      throw badRequest(`'${name}' must be a whole number from ${least}, of at most 10 digits`);
    }
    return Number(text);
  }

  private addOption(name: string, value: string): void {
    if (value === '') return;
    const reason = whyUnstorable(value);
    if (reason) throw badRequest(`'${name}' ${reason}`);
    if (name === 'filters') this.clauses.push(parseNested(value, this.grammar));
    else if (this.options.has(name)) this.options.get(name)?.push(value);
    else this.options.set(name, [value]);
  }

  // Where undeclared fields are kept, a misspelt `_total` would otherwise be a filter that matches nothing.
  private isCondition(name: string): boolean {
    if (!this.accepted.has('filters') || LIST_OPTIONS.has(name)) return false;
    return !name.startsWith('_') || /.(?:__|\.)./.test(name) || fieldNamed(this.grammar.schema, name) !== undefined;
  }

  private refuse(name: string): never {
    throw badRequest(
      VECTOR_OPTION.test(name) ? `Vector search is not offered: '${name}'` : `Unknown parameter '${name}'`,
    );
  }
}

function optionTexts(name: string, value: Json): string[] {
  const textOf = (member: Json): string => {
    if (Array.isArray(member) || isJsonObject(member)) throw badRequest(`'${name}' must be text, or a list of texts`);
    return typeof member === 'string' ? member : stringifyJson(member);
  };
  if (name === '_having' && isJsonObject(value)) {
    return Object.entries(value).map(([key, member]) => `${key}='${textOf(member)}'`);
  }
  return (Array.isArray(value) ? value : [value]).map(textOf);
}

function splitList(text: string): string[] {
  const items = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/(?<!\w)"[^"]*"|(?<!\w)'[^']*'|[^,()"']+|./gs)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    items.push(token === ',' && depth <= 0 ? '' : `${items.pop() ?? ''}${token}`);
  }
  return items.map((item) => item.trim()).filter(Boolean);
}
