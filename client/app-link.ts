import { randomId, textOf, type JsonInput } from './json.js';
import type { Key } from './tables.js';
import type { Reply, Request, Transport } from './transport.js';

export interface ReadOptions {
  signal?: AbortSignal;
}

export interface WriteOptions extends ReadOptions {
  /** A new one is made for each `execute` that names none. */
  idempotencyKey?: string;
}

export interface Envelope<Data> {
  data: Data;
}

/** One app's requests. Paths are relative to the app. */
export class AppLink {
  readonly path: string;
  /** The latest write that was acknowledged before reads could see it. */
  private awaited = 0;

  constructor(
    readonly transport: Transport,
    slug: string,
  ) {
    this.path = `/api/apps/${encodeURIComponent(slug)}`;
  }

  read<Body>(request: Request): Promise<Reply<Body>> {
    const headers = this.awaited > 0 ? { 'varve-min-position': String(this.awaited) } : undefined;
    return this.transport.json({ ...request, path: this.path + request.path, headers, isRead: true });
  }

  async write<Body>(request: Request): Promise<Reply<Body>> {
    const idempotencyKey = request.idempotencyKey ?? randomId();
    const reply = await this.transport.json<Body>({ ...request, path: this.path + request.path, idempotencyKey });
    if (reply.status === 202) this.awaited = Math.max(this.awaited, positionOf(reply));
    return reply;
  }
}

export function positionOf({ headers }: Reply<unknown>): number {
  return Number(headers.get('varve-position'));
}

export function versionOf({ headers }: Reply<unknown>): number | undefined {
  const digits = /\d+/.exec(headers.get('etag') ?? '')?.[0];
  return digits === undefined ? undefined : Number(digits);
}

export function tablePath(table: string): string {
  return `/datatables/${encodeURIComponent(table)}`;
}

export function keySegment(key: Key): string {
  const parts = (Array.isArray(key) ? key : [key]) as (JsonInput | undefined)[];
  const segment = parts.map((part) => (part == null ? '' : encodeURIComponent(textOf(part)))).join(',');
  // `fetch` would take these for steps in the path, and so reach the table itself.
  if (/^\.{0,2}$/.test(segment)) {
    throw new TypeError(`The key '${segment}' cannot stand in a URL. Use a filter or a transaction for this row`);
  }
  return segment;
}
