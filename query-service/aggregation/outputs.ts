import { badRequest } from '../../contracts/errors.js';
import { fieldNamed, valueClassOf, type Field, type FieldType } from '../../contracts/schema/table-schema.js';
import type { GroupKey, Measure, MeasureKind } from '../../storage/row-store.js';
import type { Names } from '../planning/names.js';
import { isCall, parseAggregate, parseGrouping, type Aggregate } from './syntax.js';

const MOST_OUTPUTS = 100;

/** One value of each group. Its field's name is its key in the answer. */
export interface Output {
  field: Field;
  /** Other names by which `_having` and `ordering` know it. */
  spellings: string[];
  aggregate?: Aggregate;
  /** The declared field that is aggregated. */
  element?: Field;
}

/** The keys and measures of one query. */
export class Outputs {
  readonly keys: GroupKey[] = [];
  readonly measures: Measure[] = [];
  readonly shown: Output[] = [];
  private readonly all: Output[] = [];

  constructor(private readonly names: Names) {}

  async addKey(text: string): Promise<void> {
    const { column, bucket, alias } = fieldNamed(this.names.view.table.schema, text)
      ? { column: text }
      : parseGrouping(text);
    const { term, field } = await this.names.term(column, 'grouped by');
    if (bucket && field?.type !== 'date' && field?.type !== 'datetime') {
      throw badRequest(`date_trunc needs a date or a datetime field, which '${column}' is not`);
    }
    const usual = bucket?.unit ?? column;
    const output = this.declare(alias ?? usual, field ?? 'any', { spellings: [usual, column, text] });
    this.keys.push({ output: output.field, term, bucket });
    this.show(output);
  }

  async addMeasures(texts: readonly string[]): Promise<void> {
    const aggregates = texts.map(parseAggregate);
    const plain = new Set(aggregates.filter(({ distinct, alias }) => !distinct && !alias).map(usualKey));
    for (const aggregate of aggregates) {
      const clashes = aggregate.distinct && plain.has(usualKey(aggregate));
      this.show(
        await this.measure(aggregate, clashes ? `count_distinct_${aggregate.column ?? ''}` : usualKey(aggregate)),
      );
    }
  }

  /** By its key or as it was written. A call that is not among the aggregates is computed, but not shown. */
  async named(name: string, parameter: string): Promise<Output> {
    let output =
      this.shown.find(({ field }) => field.name === name) ?? this.all.find(({ spellings }) => spellings.includes(name));
    if (!output && isCall(name)) {
      const aggregate = parseAggregate(name);
      output =
        this.all.find((one) => one.aggregate && sameCall(one.aggregate, aggregate)) ??
        (await this.measure(aggregate, name));
    }
    if (!output) throw badRequest(`'${name}' in '${parameter}' is neither a group nor an aggregate of this query`);
    if (output.aggregate?.name.endsWith('_agg')) throw badRequest(`'${parameter}' cannot use the list '${name}'`);
    return output;
  }

  private async measure(aggregate: Aggregate, key: string): Promise<Output> {
    const { term, field } = aggregate.column === undefined ? {} : await this.names.term(aggregate.column, 'aggregated');
    const { kind, type } = meaningOf(aggregate, field);
    const output = this.declare(aggregate.alias ?? key, type, { spellings: [key], aggregate, element: field });
    this.measures.push({ output: output.field, kind, term });
    return output;
  }

  private declare(name: string, like: Field | FieldType, rest: Omit<Output, 'field'>): Output {
    if (this.all.length >= MOST_OUTPUTS)
      throw badRequest(`A query may have at most ${MOST_OUTPUTS} groups and aggregates`);
    const model = typeof like === 'string' ? { type: like, options: {} } : like;
    const output = { field: { ...model, id: `f${this.all.length + 1}`, name }, ...rest };
    this.all.push(output);
    return output;
  }

  private show(output: Output): void {
    const { name } = output.field;
    if (this.shown.some(({ field }) => field.name === name)) {
      throw badRequest(`Two results are both named '${name}'. Give one another name with 'as'`);
    }
    this.shown.push(output);
  }
}

function usualKey({ name, column }: Aggregate): string {
  return column === undefined ? name : `${name}_${column}`;
}

function sameCall(left: Aggregate, right: Aggregate): boolean {
  return left.name === right.name && left.column === right.column && left.distinct === right.distinct;
}

function meaningOf(aggregate: Aggregate, field: Field | undefined): { kind: MeasureKind; type: Field | FieldType } {
  const { name, column = '*', distinct } = aggregate;
  const type = field?.type ?? 'any';
  const unfit = (): Error => badRequest(`${name}(${column}) cannot be computed on values of type ${type}`);
  switch (name) {
    case 'count':
      return { kind: distinct ? 'countDistinct' : 'count', type: 'integer' };
    case 'sum':
    case 'avg':
    case 'stddev':
    case 'variance':
      if (type !== 'any' && valueClassOf(type) !== 'number') throw unfit();
      return { kind: name, type: 'number' };
    case 'min':
    case 'max':
      if (type !== 'any' && valueClassOf(type) === 'json') throw unfit();
      return { kind: name, type: field ?? 'any' };
    case 'array_agg':
    case 'json_agg':
    case 'string_agg':
      return { kind: 'list', type: 'array' };
  }
}
