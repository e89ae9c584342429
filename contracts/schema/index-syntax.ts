// An index's `where` and `expression` look like SQL, but are parsed here and never reach a database as text.
import { allOf, anyOf, not, type Comparison, type Filter, type Operand } from '../filters/filter.js';
import type { Json } from '../json/json.js';
import { toNumeric } from '../json/numbers.js';
import { castOperand } from '../records/cast-value.js';
import { valueClassOf, type Field, type IndexTerm, type Template } from './table-schema.js';

export class IndexSyntaxError extends Error {}

const TOKEN = /\s+|'(?:[^']|'')*'|"(?:[^"]|"")*"|->>?|<>|[<>!]=|-?\d+(?:\.\d+)?|[\p{L}_][\p{L}\d_]*|[^]/gu;
const PLAIN_NAME = /^[\p{L}_][\p{L}\d_]*$/u;
const KEYWORDS = /^(?:and|or|not|is|null|in|between|true|false|asc|desc)$/i;
const COMPARISONS = new Map<string, Comparison>([
  ['=', 'eq'],
  ['>', 'gt'],
  ['>=', 'gte'],
  ['<', 'lt'],
  ['<=', 'lte'],
]);
const FUNCTIONS = ['lower', 'upper', 'trim'] as const;

export function parseWhere(text: string, fields: ReadonlyMap<string, Field>): { where: Filter; written: Template } {
  const parser = new Parser(text, fields);
  return { where: parser.condition(), written: parser.finish() };
}

export function parseExpression(
  text: string,
  fields: ReadonlyMap<string, Field>,
): { terms: IndexTerm[]; written: Template } {
  const parser = new Parser(text, fields);
  return { terms: parser.terms(), written: parser.finish() };
}

export function fillTemplate(template: Template, nameOf: (id: string) => string): string {
  const quote = (name: string): string =>
    PLAIN_NAME.test(name) && !KEYWORDS.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
  return template.map((piece) => (typeof piece === 'string' ? piece : quote(nameOf(piece.field)))).join('');
}

class Parser {
  private readonly tokens: string[];
  private readonly mentions = new Map<number, Field>();
  private position = 0;

  constructor(
    text: string,
    private readonly fields: ReadonlyMap<string, Field>,
  ) {
    this.tokens = text.match(TOKEN) ?? [];
  }

  condition(): Filter {
    return anyOf(this.separated('or', () => allOf(this.separated('and', () => this.factor()))));
  }

  terms(): IndexTerm[] {
    return this.separated(',', () => {
      const term = this.term();
      return !this.take('asc') && this.take('desc') ? { ...term, descending: true } : term;
    });
  }

  finish(): Template {
    if (this.peek() !== '') this.fail('the end');
    const template: Template = [];
    for (const [position, token] of this.tokens.entries()) {
      const [field, last] = [this.mentions.get(position), template.at(-1)];
      if (field) template.push({ field: field.id });
      else if (typeof last === 'string') template[template.length - 1] = last + token;
      else template.push(token);
    }
    return template;
  }

  private factor(): Filter {
    if (this.take('not')) return not(this.factor());
    if (this.take('(')) return this.closed(this.condition());
    const { field, operand } = this.operand();
    const literal = (): Json => this.literal(field, operand);
    const compare = (comparison: Comparison, value = literal()): Filter => ({
      kind: 'compare',
      operand,
      comparison,
      value,
    });

    if (this.take('is')) {
      const negated = this.take('not');
      const test: Filter = this.take('null') ? { kind: 'isNull', operand } : compare('eq');
      return negated ? not(test) : test;
    }
    if (this.take('!=') || this.take('<>')) return not(compare('eq'));
    for (const [symbol, comparison] of COMPARISONS) if (this.take(symbol)) return compare(comparison);

    const sign = this.take('not') ? not : (filter: Filter) => filter;
    if (this.take('in')) {
      this.expect('(');
      return sign({ kind: 'in', operand, values: this.closed(this.separated(',', literal)) });
    }
    if (this.take('between')) {
      const from = compare('gte');
      this.expect('and');
      return sign(allOf([from, compare('lte')]));
    }
    return field.type === 'boolean' && sign !== not ? compare('eq', true) : this.fail('a comparison');
  }

  private term(): IndexTerm {
    if (this.take('(')) return this.closed(this.term());
    const start = this.position;
    const word = this.next();
    if (!this.take('(')) {
      this.position = start;
      return this.operand().operand;
    }
    const name = FUNCTIONS.find((candidate) => candidate === word.toLowerCase());
    if (!name) throw new IndexSyntaxError(`the function ${word} is not one of ${FUNCTIONS.join(', ')}`);
    const inner = this.closed(this.term());
    const isText = inner.path || [...this.mentions.values()].at(-1)?.type === 'string';
    if (!isText) throw new IndexSyntaxError(`${name} takes a string field`);
    return { ...inner, functions: [...(inner.functions ?? []), name] };
  }

  private operand(): { field: Field; operand: Operand } {
    const token = this.peek();
    if (!/^"./s.test(token) && (!PLAIN_NAME.test(token) || KEYWORDS.test(token))) this.fail("a field's name");
    const name = token.startsWith('"') ? unquote(token) : token;
    const field = this.fields.get(name);
    if (!field) throw new IndexSyntaxError(`there is no field '${name}'`);
    this.mentions.set(this.position++, field);
    const path: string[] = [];
    while (this.take('->') || this.take('->>')) {
      if (valueClassOf(field.type) !== 'json') throw new IndexSyntaxError(`'${name}' does not hold JSON`);
      if (!/^(?:'.|\d)/s.test(this.peek())) this.fail('a quoted key');
      path.push(this.peek().startsWith("'") ? unquote(this.next()) : this.next());
    }
    return { field, operand: { field: field.id, ...(path.length > 0 && { path }) } };
  }

  private literal(field: Field, { path }: Operand): Json {
    let value: Json;
    if (/^'./s.test(this.peek())) value = unquote(this.next());
    else if (/^-?\d/.test(this.peek())) value = toNumeric(this.next());
    else value = this.take('true') || (this.take('false') ? false : this.fail('a value'));
    const cast = castOperand(path ? { ...field, type: 'any' } : field, value);
    if ('problem' in cast) throw new IndexSyntaxError(`a value compared with '${field.name}' ${cast.problem}`);
    return cast.value;
  }

  private separated<T>(separator: string, parse: () => T): T[] {
    const items = [parse()];
    while (this.take(separator)) items.push(parse());
    return items;
  }

  private closed<T>(inside: T): T {
    this.expect(')');
    return inside;
  }

  private peek(): string {
    if (/^\s/.test(this.tokens[this.position] ?? '')) this.position++;
    return this.tokens[this.position] ?? '';
  }

  private next(): string {
    const token = this.peek();
    this.position++;
    return token;
  }

  private take(word: string): boolean {
    return this.peek().toLowerCase() === word && this.next() !== '';
  }

  private expect(word: string): void {
    if (!this.take(word)) this.fail(word);
  }

  private fail(expected: string): never {
    throw new IndexSyntaxError(`expected ${expected}, but found ${this.peek() || 'the end'}`);
  }
}

function unquote(token: string): string {
  const quote = token.charAt(0);
  return token.slice(1, -1).replaceAll(quote + quote, quote);
}
