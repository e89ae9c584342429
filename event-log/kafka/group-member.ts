import type { Consumer, KafkaMessage } from 'kafkajs';
import { decodeCommits } from '../commit-codec.js';
import type { Recipient } from '../delivery.js';
import type { StoredCommit } from '../event-log.js';
import type { Journal } from '../journal.js';
import type { MessageCodec } from './messages.js';
import { keepRunning } from './sessions.js';
import { Share } from './share.js';
import type { Topic } from './topic.js';

export interface MemberOptions {
  journal: Journal;
  topic: Topic;
  codec: MessageCodec;
  groupId: string;
  onFailure: (error: unknown, isNews: boolean) => void;
}

/** The least that a broker allows by default. A killed worker's tenants wait this long for another. */
const SESSION_MS = 6000;
/** Joining takes as long as the group waits for a member that was killed. */
const FIRST_JOIN_MS = 2 * SESSION_MS;

/** One process in the workers' consumer group. It commits no offsets: the projections' checkpoints say where it is. */
export class GroupMember {
  readonly received = { commit: 0, reference: 0, foreign: 0 };
  /** Undefined while this process is outside the group. */
  partitions: number | undefined;
  private readonly stopping = new AbortController();
  private readonly share: Share;
  private readonly running: Promise<void>;
  private readonly impatience: NodeJS.Timeout;

  constructor(
    private readonly options: MemberOptions,
    private readonly recipient: Recipient,
  ) {
    this.share = new Share(options.journal.log, recipient);
    this.impatience = setTimeout(() => this.share.takeAll(), FIRST_JOIN_MS);
    this.running = keepRunning(() => this.session(), options.onFailure, this.stopping.signal);
  }

  async stop(): Promise<void> {
    clearTimeout(this.impatience);
    this.stopping.abort();
    this.share.close();
    await this.running;
  }

  private async session(): Promise<void> {
    const { topic, groupId } = this.options;
    const consumer = topic.kafka.consumer({
      groupId,
      sessionTimeout: SESSION_MS,
      rebalanceTimeout: SESSION_MS,
      heartbeatInterval: 500,
      maxWaitTimeInMs: 500,
      allowAutoTopicCreation: false,
      retry: { retries: 3, restartOnFailure: () => Promise.resolve(false) },
    });
    const over = new AbortController();
    try {
      await topic.open();
      await consumer.connect();
      await consumer.subscribe({ topic: topic.name });
      await this.consume(consumer, over.signal);
    } catch (error) {
      this.partitions = undefined;
      if (!this.stopping.signal.aborted) this.share.takeAll();
      throw error;
    } finally {
      over.abort();
      await consumer.disconnect();
    }
  }

  /** Resolves when the process is stopping, and rejects when Kafka fails. */
  private consume(consumer: Consumer, over: AbortSignal): Promise<void> {
    const { topic } = this.options;
    const { signal } = this.stopping;
    let joins = 0;
    const joined = async (partitions: readonly number[]): Promise<void> => {
      const join = ++joins;
      const partitionOf = await topic.open();
      if (join !== joins || over.aborted) return;
      clearTimeout(this.impatience);
      this.partitions = partitions.length;
      this.share.assign((tenant) => partitions.includes(partitionOf(tenant)));
    };
    return new Promise((resolve, reject) => {
      if (signal.aborted) {
        resolve();
        return;
      }
      signal.addEventListener('abort', () => resolve(), { signal: over });
      consumer.on('consumer.crash', ({ payload }) => reject(payload.error));
      consumer.on('consumer.group_join', ({ payload }) => {
        joined(payload.memberAssignment[topic.name] ?? []).catch(reject);
      });
      consumer.run({ autoCommit: false, eachBatch: ({ batch }) => this.receive(batch.messages) }).catch(reject);
    });
  }

  private async receive(messages: readonly KafkaMessage[]): Promise<void> {
    const tenants = new Map<string, { head: number; commits: StoredCommit[] }>();
    for (const message of messages) {
      const received = this.options.codec.read(message);
      this.received[received ? (received.stored ? 'commit' : 'reference') : 'foreign']++;
      if (!received || !this.share.has(received.tenant)) continue;
      const news = tenants.get(received.tenant) ?? { head: 0, commits: [] };
      tenants.set(received.tenant, news);
      news.head = Math.max(news.head, received.position);
      if (received.stored) news.commits.push(received.stored);
    }
    for (const [tenant, { head, commits }] of tenants) {
      // What cannot be opened now is left to the tenant's worker, which reads the log, reports the cause and retries.
      const opened = await decodeCommits(tenant, commits, this.options.journal.sealer).catch(() => []);
      if (!this.share.has(tenant)) continue;
      const entries = commits.flatMap((stored, index) => (opened[index] ? [{ stored, commit: opened[index] }] : []));
      if (entries.length > 0) this.recipient.deliver(tenant, entries);
      this.recipient.wake(tenant, head);
    }
  }
}
