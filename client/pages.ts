import { tablePath, type AppLink, type ReadOptions } from './app-link.js';

export interface Pagination {
  offset: number;
  limit: number | null;
  count: number;
  current_page: number;
  total_pages: number | null;
  has_next: boolean;
  has_previous: boolean;
  next_cursor?: string | null;
}

export interface Page<Item> {
  data: Item[];
  /** Absent after `withoutTotal`. */
  total?: number;
  pagination: Pagination;
}

/** A list's parameters, as the body of `POST …/data/query/` spells them. */
export type ListParameters = Readonly<Record<string, unknown>>;

const ITERATED_PAGE_SIZE = 1000;

/** What lists of rows and of groups share. Each step gives a new query, and leaves the old one as it was. */
export abstract class Paged<Item> {
  constructor(
    protected readonly app: AppLink,
    protected readonly table: string,
    protected readonly parameters: ListParameters = {},
  ) {}

  /** Counts from 1. */
  page(page: number): this {
    return this.with({ page });
  }

  pageSize(size: number): this {
    return this.with({ page_size: size });
  }

  /** The page after the one that gave this `next_cursor`. It costs the same at any depth. */
  after(cursor: string): this {
    return this.with({ cursor, page: undefined });
  }

  /** Spares the server the count. */
  withoutTotal(): this {
    return this.with({ _total: false });
  }

  async execute(options?: ReadOptions): Promise<Page<Item>> {
    const { data, total, pagination } = await this.list<Page<Item>>({}, options);
    return { data, total, pagination };
  }

  async first(options?: ReadOptions): Promise<Item | undefined> {
    return (await this.pageSize(1).withoutTotal().execute(options)).data[0];
  }

  async count(options?: ReadOptions): Promise<number> {
    return (await this.list<{ total: number }>({ _count: true }, options)).total;
  }

  async *pages(options?: ReadOptions): AsyncGenerator<Page<Item>, void> {
    let query = this.with({ page_size: this.parameters.page_size ?? ITERATED_PAGE_SIZE });
    for (;;) {
      const page = await query.execute(options);
      yield page;
      if (!page.pagination.next_cursor) return;
      query = query.after(page.pagination.next_cursor);
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Item, void> {
    for await (const { data } of this.withoutTotal().pages()) yield* data;
  }

  protected async list<Body>(more: ListParameters, options: ReadOptions | undefined): Promise<Body> {
    const path = `${tablePath(this.table)}/data/query/`;
    const body = { ...this.parameters, ...more };
    return (await this.app.read<Body>({ method: 'POST', path, body, signal: options?.signal })).body;
  }

  protected with(more: ListParameters): this {
    const Same = this.constructor as new (app: AppLink, table: string, parameters: ListParameters) => this;
    return new Same(this.app, this.table, { ...this.parameters, ...more });
  }

  protected adding(name: string, items: readonly unknown[]): this {
    return this.with({ [name]: [...((this.parameters[name] ?? []) as unknown[]), ...items] });
  }
}

export function sortKey(name: string, direction: 'asc' | 'desc'): string {
  return direction === 'desc' ? `-${name}` : name;
}
