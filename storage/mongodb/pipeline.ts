import type { Document } from 'mongodb';
import type { Table } from '../../contracts/catalog/entries.js';
import { allOf, type Extension } from '../../contracts/filters/filter.js';
import type { TableSchema, ValueClass } from '../../contracts/schema/table-schema.js';
import type { Condition, Hop, Related, RowSet, Term, TextSearch } from '../row-store.js';
import { LIVE_ROWS } from './documents.js';
import { filterMatch } from './filter-match.js';
import { BeyondMongo, classOf, valueExpression, type Expression } from './operands.js';
import { searchMatch, type WordQuery } from './search.js';

/** What a plan needs from outside to be compiled. */
export interface Sources {
  collectionOf(table: Table): string;
  wordsOf(search: TextSearch): WordQuery;
}

export interface Value {
  expression: Expression;
  valueClass: ValueClass;
}

/** The stages that read one set of rows, with whatever their terms go through. */
export class Pipeline {
  readonly stages: Document[] = [];
  readonly schema: TableSchema;
  private readonly joined: { prefix: string; hop: Hop; name: string }[] = [];
  private names = 0;

  /** `filter` takes the place of the set's own. */
  constructor(
    readonly sources: Sources,
    rows: RowSet,
    filter: Condition = rows.filter,
  ) {
    this.schema = rows.table.schema;
    // Other collections are looked into only for the rows that pass the rest.
    const terms = filter.kind === 'and' ? filter.terms : [filter];
    const far = terms.filter(hasRelated);
    this.match(allOf(terms.filter((term) => !far.includes(term))), LIVE_ROWS);
    for (const term of far) this.match(term);
  }

  term({ via, operand }: Term): Value {
    let [prefix, schema] = ['', this.schema];
    for (const hop of via) [prefix, schema] = [`${this.join(prefix, hop)}.`, hop.target.table.schema];
    return { expression: valueExpression(operand, prefix), valueClass: classOf(schema, operand) };
  }

  /** Gives the name under which later stages find the value. */
  compute(expression: Expression): string {
    const name = this.newName();
    this.stages.push({ $set: { [name]: expression } });
    return name;
  }

  /** The fields that were added on the way. */
  get scratch(): string[] {
    return Array.from({ length: this.names }, (_, index) => `_${index}`);
  }

  private match(filter: Condition, also: Document = {}): void {
    const compiled = filterMatch(filter, this.schema, (extension) => this.extension(extension));
    this.stages.push({ $match: { ...compiled, ...also } });
  }

  private extension(extension: Extension): Document {
    const test = extension as Related | TextSearch;
    if (test.kind === 'search') return searchMatch(this.sources.wordsOf(test));
    return { [`${this.lookUp('', test, [{ $project: { _id: 1 } }])}.0`]: { $exists: true } };
  }

  private join(prefix: string, hop: Hop): string {
    const earlier = this.joined.find((join) => join.prefix === prefix && join.hop === hop);
    if (earlier) return earlier.name;
    const name = this.lookUp(prefix, hop, []);
    this.stages.push({ $set: { [name]: { $first: `$${name}` } } });
    this.joined.push({ prefix, hop, name });
    return name;
  }

  /** Finds at most one row. The first pair of fields goes through the target's index. */
  private lookUp(prefix: string, { from, to, target }: Hop, last: Document[]): string {
    if (to.some((field) => classOf(target.table.schema, { field }) === 'json')) {
      throw new BeyondMongo('A relation is on a JSON key');
    }
    const [localField, ...others] = from.map((field) => prefix + field);
    // A null would otherwise find the rows whose key is null too.
    const present = Object.fromEntries(to.map((field) => [field, { $ne: null }]));
    const pairs = others.map((_, index) => ({ $eq: [`$${to[index + 1] ?? ''}`, `$$key${index}`] }));
    const { stages } = new Pipeline(this.sources, target);
    const name = this.newName();
    this.stages.push({
      $lookup: {
        from: this.sources.collectionOf(target.table),
        localField,
        foreignField: to[0],
        let: Object.fromEntries(others.map((field, index) => [`key${index}`, `$${field}`])),
        pipeline: [{ $match: { ...present, $expr: { $and: pairs } } }, ...stages, { $limit: 1 }, ...last],
        as: name,
      },
    });
    return name;
  }

  private newName(): string {
    return `_${this.names++}`;
  }
}

function hasRelated(filter: Condition): boolean {
  if ('terms' in filter) return filter.terms.some(hasRelated);
  return filter.kind === 'not' ? hasRelated(filter.term) : filter.kind === 'related';
}
