import type { Producer } from 'kafkajs';
import type { EventLog } from '../event-log.js';
import type { CommitMessage, MessageCodec } from './messages.js';
import type { RelayState } from './relay-state.js';
import { keepRunning, pause } from './sessions.js';
import { PARTITIONER, type Topic } from './topic.js';

export interface RelayOptions {
  log: EventLog;
  topic: Topic;
  codec: MessageCodec;
  state: RelayState;
  onFailure: (error: unknown, isNews: boolean) => void;
}

const RENEW_EVERY_MS = 500;
const TENANTS_AT_ONCE = 8;
/** A broker takes about 1 MB for a partition in one request, unless it is set up otherwise. */
const SEND_BYTES = 900_000;
const LEAST_SEND_BYTES = 1000;
const HEADER_BYTES = 300;

/** Publishes every commit at least once, and each tenant's in order. Of several relays, one works at a time. */
export class Relay {
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;
  /** The heads of the tenants that have unpublished commits, the longest waiting first. */
  private readonly waiting = new Map<string, number>();
  private published = new Map<string, number>();
  private unsaved = new Map<string, number>();
  private sendBytes = SEND_BYTES;
  private wake: (() => void) | undefined;

  constructor(private readonly options: RelayOptions) {
    this.running = keepRunning(() => this.session(), options.onFailure, this.stopping.signal);
  }

  /** Commits that have yet to be published. While Kafka is down, the last count stands. */
  get lag(): number {
    return [...this.waiting].reduce((sum, [tenant, head]) => sum + head - this.positionOf(tenant), 0);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.wake?.();
    await this.running;
  }

  /** Kafka is reached first, so that a relay which is cut off from it leaves the lease to another. */
  private async session(): Promise<void> {
    const { topic, state } = this.options;
    const { signal } = this.stopping;
    const producer = topic.kafka.producer({ createPartitioner: PARTITIONER, allowAutoTopicCreation: false });
    await topic.open();
    while (!(await state.hold())) {
      this.waiting.clear();
      await pause(RENEW_EVERY_MS, signal);
      if (signal.aborted) return;
    }
    try {
      await producer.connect();
      await this.lead(producer);
    } finally {
      await Promise.allSettled([producer.disconnect(), this.save().finally(() => state.release())]);
    }
  }

  private async lead(producer: Producer): Promise<void> {
    const { log, state } = this.options;
    this.published = await state.published();
    this.waiting.clear();
    const unsubscribe = log.subscribe((tenant, head) => {
      if (head <= this.positionOf(tenant)) return;
      this.waiting.set(tenant, head);
      this.wake?.();
    });
    const ticking = setInterval(() => this.wake?.(), RENEW_EVERY_MS);
    try {
      for (let renewed = Date.now(); !this.stopping.signal.aborted;) {
        if (this.waiting.size > 0) await this.publishSome(producer);
        else await new Promise<void>((wake) => (this.wake = wake));
        if (Date.now() - renewed < RENEW_EVERY_MS) continue;
        renewed = Date.now();
        const [held] = await Promise.all([state.hold(), this.save()]);
        if (!held) return;
      }
    } finally {
      clearInterval(ticking);
      unsubscribe();
    }
  }

  // One send at a time: that keeps the order without the driver's idempotent producer, which can lose messages.
  private async publishSome(producer: Producer): Promise<void> {
    const messages = await this.nextMessages();
    try {
      await producer.send({ topic: this.options.topic.name, acks: -1, messages });
    } catch (error) {
      if (!isTooLarge(error) || this.sendBytes < LEAST_SEND_BYTES) throw error;
      this.sendBytes = Math.floor(this.sendBytes / 2);
      return;
    }
    for (const [tenant, position] of new Map(messages.map(({ key, headers }) => [key, Number(headers.position)]))) {
      const head = this.waiting.get(tenant) ?? 0;
      this.published.set(tenant, position);
      this.unsaved.set(tenant, position);
      this.waiting.delete(tenant);
      if (head > position) this.waiting.set(tenant, head);
    }
  }

  private async nextMessages(): Promise<CommitMessage[]> {
    const { log, codec } = this.options;
    const tenants = [...this.waiting.keys()].slice(0, TENANTS_AT_ONCE);
    const limit = { commits: Math.ceil(1000 / tenants.length), bytes: Math.ceil(this.sendBytes / tenants.length) };
    const pages = await Promise.all(
      tenants.map(async (tenant) => {
        const commits = await log.read(tenant, this.positionOf(tenant), limit);
        return commits.map((commit) => codec.write(tenant, commit, this.sendBytes));
      }),
    );
    let bytes = 0;
    const messages = pages
      .flat()
      .filter(({ value }, index) => (bytes += value.length + HEADER_BYTES) <= this.sendBytes || index === 0);
    if (messages.length === 0) throw new Error(`The log of '${tenants.join("', '")}' ends before its head`);
    return messages;
  }

  private positionOf(tenant: string): number {
    return this.published.get(tenant) ?? 0;
  }

  private save(): Promise<void> {
    const positions = this.unsaved;
    this.unsaved = new Map();
    return this.options.state.save(positions);
  }
}

function isTooLarge(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return ('type' in error && error.type === 'MESSAGE_TOO_LARGE') || isTooLarge(error.cause);
}
