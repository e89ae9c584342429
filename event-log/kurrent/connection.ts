import type { EventData, EventStoreDBClient, RecordedEvent, ResolvedEvent } from '@eventstore/db-client';
import { messageOf, unavailable } from '../../contracts/errors.js';
import { AppendRefused, PositionConflict } from '../event-log.js';

export interface Span {
  /** `last` reads backwards from the end. */
  from: number | 'last';
  count?: number;
}

export interface Watcher {
  /** From here on, no record is missed. */
  onLive(): void;
  onRecord(record: RecordedEvent): void;
}

const REFUSALS = new Set(['maximum-append-size-exceeded', 'access-denied', 'stream-deleted']);

/** KurrentDB's streams, with the driver loaded at first use. Only the leader is asked, since a follower may lag. */
export class KurrentConnection {
  private client: Promise<EventStoreDBClient> | undefined;

  /** The driver sets no deadline on a read, so `silenceMs` bounds the wait for each answer. */
  constructor(
    private readonly url: string,
    private readonly silenceMs = 10_000,
  ) {}

  /** `length` is how many records the stream must have. */
  async append(stream: string, length: number | 'any', records: EventData[]): Promise<void> {
    const expectedRevision = length === 'any' ? length : length === 0 ? 'no_stream' : BigInt(length - 1);
    const client = await this.connect();
    const megabytes = records.reduce((sum, { data }) => sum + (data instanceof Uint8Array ? data.length : 0), 0) / 1e6;
    const deadline = this.silenceMs + 250 * megabytes;
    try {
      const options = { expectedRevision, deadline, requiresLeader: true } as const;
      const { success } = await within(deadline, client.appendToStream(stream, records, options));
      if (success) return;
    } catch (error) {
      if (REFUSALS.has(typeOf(error))) throw new AppendRefused(`${typeOf(error)} (KurrentDB)`, { cause: error });
      if (typeOf(error) !== 'wrong-expected-version') throw outage(error);
    }
    throw new PositionConflict(`The stream '${stream}' does not have ${length} records`);
  }

  /** A stream that does not exist is empty. */
  async *read(stream: string, { from, count }: Span): AsyncGenerator<RecordedEvent> {
    const start =
      from === 'last' ? ({ fromRevision: 'end', direction: 'backwards' } as const) : { fromRevision: BigInt(from) };
    const options = { ...start, maxCount: count, requiresLeader: true };
    const reading = (await this.connect()).readStream(stream, options, { highWaterMark: 1 });
    // The iterator reports errors. One that came after it had been left would end the process.
    reading.on('error', () => undefined);
    const records: AsyncIterator<ResolvedEvent, undefined> = reading[Symbol.asyncIterator]();
    let ended = false;
    try {
      while (!ended) {
        const { done = false, value } = await within(this.silenceMs, records.next());
        ended = done;
        if (value?.event) yield value.event;
      }
    } catch (error) {
      if (typeOf(error) !== 'stream-not-found') throw outage(error);
    } finally {
      if (!ended) void reading.cancel().then(() => reading.resume(), noMatter);
    }
  }

  /** Follows the streams whose names have this prefix, until the connection is lost or `stopping` is aborted. */
  async watch(prefix: string, watcher: Watcher, stopping: AbortSignal): Promise<void> {
    const filter = { filterOn: 'streamName' as const, prefixes: [prefix], checkpointInterval: 1000 };
    const client = await this.connect();
    if (stopping.aborted) return;
    const watching = client.subscribeToAll({ fromPosition: 'end', filter });
    await new Promise<void>((resolve) => {
      const end = (): void => {
        stopping.removeEventListener('abort', end);
        watching.unsubscribe().catch(noMatter);
        resolve();
      };
      stopping.addEventListener('abort', end);
      watching.on('confirmation', () => watcher.onLive());
      watching.on('data', ({ event }) => event && watcher.onRecord(event));
      watching.on('error', end).on('end', end);
    });
  }

  async close(): Promise<void> {
    await this.client?.then((client) => within(this.silenceMs, client.dispose())).catch(noMatter);
  }

  private connect(): Promise<EventStoreDBClient> {
    return (this.client ??= import('@eventstore/db-client').then(({ EventStoreDBClient }) => {
      const client = EventStoreDBClient.connectionString(this.url);
      // This keeps the driver to plain appends. Its batch appends have no deadline, and share one table of pending
      // calls, which a failed connection clears: an answer that arrives afterwards is an uncaught exception.
      return Object.assign(client, { supports: () => Promise.resolve(false) });
    }));
  }
}

function typeOf(error: unknown): string {
  return error instanceof Error && 'type' in error ? String(error.type) : '';
}

function outage(error: unknown): Error {
  const cause = typeOf(error) === 'access-denied' ? 'it denied access' : messageOf(error);
  // The refusal's message is shown to callers, and the driver's may name addresses.
  return Object.assign(unavailable('KurrentDB, which holds the event log, is not available'), { cause });
}

function noMatter(): undefined {
  return undefined;
}

function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer in ${Math.round(milliseconds)} ms`)), milliseconds);
    work
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
      .catch(noMatter);
  });
}
