import type { AppLink, ReadOptions } from './app-link.js';
import { backoff, pause } from './backoff.js';
import { isPassing, NetworkError } from './errors.js';
import { parseJson } from './json.js';
import type { Authorship, RowChange } from './row-query.js';
import type { Row, TableTypes } from './tables.js';

export interface FeedOptions<Table> extends ReadOptions {
  /** By default, every table that the caller may read. */
  tables?: readonly Table[];
  /** The position of the last commit that was handled. By default the feed starts when it is first read. */
  after?: number;
  /** Told of each failure that the feed will try to outlast. */
  onRetry?: (error: Error) => void;
}

/** `id` is the row's key as a URL spells it. */
export type TableChange<Tables extends TableTypes<Tables>, Table extends keyof Tables> = Table extends unknown
  ? RowChange<Row<Tables, Table>> & { table: Table; id: string }
  : never;

export interface Commit<Change> extends Authorship {
  changes: Change[];
}

/** The server speaks every 15 s or so. A longer silence means that the connection has died unnoticed. */
const LONGEST_SILENCE_MS = 60_000;

/** Reconnects until it is refused, aborted or left. No commit is missed or repeated. */
export async function* follow<Change>(
  { transport, path }: AppLink,
  { tables, after, signal, onRetry }: FeedOptions<string>,
): AsyncGenerator<Commit<Change>, void> {
  let failures = 0;
  while (!signal?.aborted) {
    try {
      const query = { tables: tables?.join(','), after };
      const { content } = await transport.send({ method: 'GET', path: `${path}/changes/`, query, signal }, (response) =>
        Promise.resolve(response.body),
      );
      for await (const event of content ? eventsIn(content, path) : []) {
        failures = 0;
        const [id, data] = [/^id: (\d+)$/m, /(?:^|\n)data: ([^\n]+)/].map((field) => field.exec(event)?.[1]);
        if (signal?.aborted) return;
        if (data !== undefined) yield parseJson(data) as unknown as Commit<Change>;
        if (id !== undefined) after = Number(id);
      }
    } catch (error) {
      if (signal?.aborted) return;
      if (!isPassing(error)) throw error;
      onRetry?.(error);
    }
    await pause(backoff(failures++), signal);
  }
}

/** An event that is cut short is dropped, and comes again after the reconnection. */
async function* eventsIn(stream: ReadableStream<Uint8Array>, source: string): AsyncGenerator<string> {
  const reader = stream.getReader();
  const decoder = new TextDecoder();
  const hangUp = (): void => void reader.cancel().catch(() => undefined);
  let pending = '';
  try {
    for (;;) {
      const watchdog = setTimeout(hangUp, LONGEST_SILENCE_MS);
      const { done, value } = await reader
        .read()
        .catch((cause: unknown) => Promise.reject(new NetworkError(source, cause)))
        .finally(() => clearTimeout(watchdog));
      if (done) return;
      const text = decoder.decode(value, { stream: true });
      pending += text;
      if (!text.includes('\n')) continue;
      const events = pending.split('\n\n');
      pending = events.pop() ?? '';
      yield* events;
    }
  } finally {
    hangUp();
  }
}
