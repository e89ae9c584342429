import { keySegment, tablePath, versionOf, type AppLink, type Envelope, type ReadOptions } from './app-link.js';
import { traversal, type Graph, type Reached, type TraversalOptions, type Tree } from './graphs.js';
import type { Page } from './pages.js';
import type { Changes, Key, Moment, Populated, RelationPath, Row, TableTypes } from './tables.js';
import type { QueryParameters, Reply } from './transport.js';
import { Write } from './write.js';

export type RowOperation = 'create' | 'update' | 'delete' | 'restore' | 'erase';

export interface Authorship {
  position: number;
  time: string;
  actor: string;
  actor_username: string | null;
}

export interface RowChange<Shape> {
  operation: RowOperation;
  version: number;
  before: Shape | null;
  after: Shape | null;
}

export type HistoryEntry<Shape> = Authorship & RowChange<Shape>;

type Walk = Omit<TraversalOptions, 'include'> & ReadOptions;

/** One row, named by its key. */
export class RowQuery<Tables extends TableTypes<Tables>, Table extends keyof Tables & string, Shape> {
  constructor(
    private readonly app: AppLink,
    private readonly table: Table,
    private readonly key: Key,
    private readonly query: QueryParameters,
  ) {}

  asOf(moment: Moment): RowQuery<Tables, Table, Shape> {
    return new RowQuery(this.app, this.table, this.key, { ...this.query, as_of: moment });
  }

  populate<Name extends string>(
    relations: readonly RelationPath<Tables, Table, Name>[],
  ): RowQuery<Tables, Table, Populated<Tables, Table, Shape, Name>> {
    const populate = [...((this.query.populate ?? []) as string[]), ...(relations as readonly string[])];
    return new RowQuery(this.app, this.table, this.key, { ...this.query, populate });
  }

  async execute(options?: ReadOptions): Promise<Shape> {
    return (await this.versioned(options)).data;
  }

  /** The row with its version, which `ifVersion` takes. */
  async versioned(options?: ReadOptions): Promise<{ data: Shape; version: number }> {
    const reply = await this.read<Envelope<Shape>>('', this.query, options);
    return { data: reply.body.data, version: versionOf(reply) ?? 0 };
  }

  update(changes: Changes<Tables, Table>): Write<Row<Tables, Table>> {
    return new Write(this.app, { method: 'PATCH', path: this.path(''), body: changes });
  }

  delete(): Write<undefined> {
    return new Write(this.app, { method: 'DELETE', path: this.path('') });
  }

  /** Puts the row back as it was at that moment. Without one, undeletes it. */
  restore(moment?: Moment): Write<Row<Tables, Table>> {
    const body = { as_of: moment ?? this.query.as_of };
    return new Write(this.app, { method: 'POST', path: this.path('restore/'), body });
  }

  /** Destroys the key to the row's personal values. It cannot be undone. */
  erase(): Write<undefined> {
    return new Write(this.app, { method: 'POST', path: this.path('erase/') }, () => undefined);
  }

  /** Oldest first. */
  async history({ page, pageSize, signal }: ReadOptions & { page?: number; pageSize?: number } = {}): Promise<
    Page<HistoryEntry<Row<Tables, Table>>>
  > {
    type Entries = Page<HistoryEntry<Row<Tables, Table>>>;
    const { body } = await this.read<Entries>('history/', { page, page_size: pageSize }, { signal });
    return { data: body.data, total: body.total, pagination: body.pagination };
  }

  descendants(options?: Walk): Promise<Reached<Shape>[]> {
    return this.reached('descendants', options);
  }

  ancestors(options?: Walk): Promise<Reached<Shape>[]> {
    return this.reached('ancestors', options);
  }

  async tree(options?: TraversalOptions & ReadOptions): Promise<Tree<Shape>> {
    const { data } = await this.walk<Envelope<[Tree<Shape>]>>('', 'tree', { include: 'descendants', ...options });
    return data[0];
  }

  async graph(options?: TraversalOptions & ReadOptions): Promise<Graph<Shape>> {
    return (await this.walk<Envelope<Graph<Shape>>>('', 'graph', options)).data;
  }

  /** The rows of a shortest path, with both ends, or none. */
  async pathTo(other: Key, options?: TraversalOptions & ReadOptions): Promise<Shape[]> {
    return (await this.walk<Envelope<Shape[]>>(`path/${keySegment(other)}/`, undefined, options)).data;
  }

  /** The answer has one list for each edge type, beside the row. */
  private async reached(include: 'descendants' | 'ancestors', options?: Walk): Promise<Reached<Shape>[]> {
    const lists = await this.walk<Record<string, unknown>>('', 'flat', { ...options, include });
    const rows = Object.values(lists).filter(Array.isArray).flat() as Reached<Shape>[];
    return options?.algorithm === 'dfs' ? rows : rows.sort((left, right) => left._depth - right._depth);
  }

  private async walk<Body>(
    suffix: string,
    format: string | undefined,
    { signal, ...options }: TraversalOptions & ReadOptions = {},
  ): Promise<Body> {
    return (await this.read<Body>(suffix, { ...this.query, ...traversal(options), format }, { signal })).body;
  }

  private read<Body>(suffix: string, query: QueryParameters, options?: ReadOptions): Promise<Reply<Body>> {
    return this.app.read({ method: 'GET', path: this.path(suffix), query, signal: options?.signal });
  }

  private path(suffix: string): string {
    return `${tablePath(this.table)}/data/${keySegment(this.key)}/${suffix}`;
  }
}
