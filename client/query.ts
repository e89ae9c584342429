import { GroupQuery, Measures, quoted, type Measure, type Measured } from './aggregates.js';
import { tablePath, type Envelope, type ReadOptions } from './app-link.js';
import { Conditions, type Condition, type Operand, type Operator } from './conditions.js';
import { traversal, type Graph, type TraversalOptions, type Tree } from './graphs.js';
import { stringifyJson } from './json.js';
import { Paged, sortKey } from './pages.js';
import { RowQuery } from './row-query.js';
import type {
  Field,
  Key,
  Moment,
  Path,
  Populated,
  RelationPath,
  Row,
  Selected,
  TableTypes,
  ValueAt,
} from './tables.js';
import type { QueryParameters } from './transport.js';
import { Write } from './write.js';

const ROW_PARAMETERS = new Set(['fields', 'populate', 'as_of', 'include_deleted']);

/** A table's rows. `Shape` is a row as the steps so far have left it. */
export class Query<
  Tables extends TableTypes<Tables>,
  Table extends keyof Tables & string,
  Shape = Row<Tables, Table>,
> extends Paged<Shape> {
  filter<Name extends string, Test extends Operator>(
    field: Path<Tables, Table, Name>,
    operator: Test,
    value: Operand<ValueAt<Tables, Table, Name>, Test>,
  ): this {
    return this.where(({ is }) => is<Name, Test>(field, operator, value));
  }

  /** For `or` and `not`. Like `filter`, it is ANDed with the other conditions. */
  where(build: (conditions: Conditions<Tables, Table>) => Condition): this {
    return this.adding('filters', [build(new Conditions())]);
  }

  search(words: string): this {
    return this.with({ search: words });
  }

  /** Each call adds a key, which breaks the ties of those before it. */
  sort<Name extends string>(field: Path<Tables, Table, Name>, direction: 'asc' | 'desc' = 'asc'): this {
    return this.adding('ordering', [sortKey(field, direction)]);
  }

  select<Name extends Field<Tables, Table>>(
    fields: readonly Name[],
  ): Query<Tables, Table, Selected<Row<Tables, Table>, Shape, Name>> {
    return this.with({ fields }).reshaped();
  }

  populate<Name extends string>(
    relations: readonly RelationPath<Tables, Table, Name>[],
  ): Query<Tables, Table, Populated<Tables, Table, Shape, Name>> {
    return this.adding('populate', relations).reshaped();
  }

  asOf(moment: Moment): this {
    return this.with({ as_of: moment });
  }

  includeDeleted(): Query<Tables, Table, Shape & { _deleted_at: string | null }> {
    return this.with({ include_deleted: true }).reshaped();
  }

  /** One row. It keeps the moment, fields and relations chosen so far. */
  get(key: Key): RowQuery<Tables, Table, Shape> {
    this.allowOnly('get', (name) => ROW_PARAMETERS.has(name));
    return new RowQuery(this.app, this.table as Table, key, this.parameters as QueryParameters);
  }

  aggregate<Chosen extends Record<string, Measure<unknown>>>(
    choose: (measures: Measures<Tables, Table>) => Chosen,
  ): GroupQuery<Tables, Table, Measured<Chosen>> {
    const chosen = Object.entries(choose(new Measures()));
    const aggregate = chosen.map(([name, { expression }]) => `${expression} as ${quoted(name)}`);
    return new GroupQuery(this.app, this.table, { ...this.parameters, aggregate });
  }

  /** The matches as trees. One whose parent is not among them is a root. */
  async trees({ signal, ...options }: TraversalOptions & ReadOptions = {}): Promise<Tree<Shape>[]> {
    return (await this.list<Envelope<Tree<Shape>[]>>({ ...traversal(options), format: 'tree' }, { signal })).data;
  }

  /** The matches, and the edges between them. */
  async graph({ signal, ...options }: TraversalOptions & ReadOptions = {}): Promise<Graph<Shape>> {
    return (await this.list<Envelope<Graph<Shape>>>({ ...traversal(options), format: 'graph' }, { signal })).data;
  }

  /** Deletes every row that the conditions match, and gives their number. */
  deleteMatching(): Write<number> {
    this.allowOnly('deleteMatching', (name) => name === 'filters');
    const query = { filter: stringifyJson(this.parameters.filters ?? []) };
    const request = { method: 'DELETE', path: `${tablePath(this.table)}/data/`, query } as const;
    return new Write(this.app, request, ({ deleted_count }: { deleted_count: number }) => deleted_count);
  }

  /** Passing over a condition or a page size would touch rows that the caller meant to leave alone. */
  protected allowOnly(step: string, isAllowed: (parameter: string) => boolean): void {
    const stray = Object.keys(this.parameters).find((name) => !isAllowed(name));
    if (stray !== undefined) throw new TypeError(`${step}() cannot follow a step that sets '${stray}'`);
  }

  private reshaped<Other>(): Query<Tables, Table, Other> {
    return new Query(this.app, this.table, this.parameters);
  }
}
