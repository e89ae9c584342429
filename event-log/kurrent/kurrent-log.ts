import { setTimeout as sleep } from 'node:timers/promises';
import type { RecordedEvent } from '@eventstore/db-client';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { PositionConflict, type EventLog, type ReadLimit, type StoredCommit } from '../event-log.js';
import { onlyAdvances, type HeadListener } from '../head-listener.js';
import type { KurrentConnection } from './connection.js';
import { INSTALLATION_STREAM, isLabelled, labelOf, nameIn, nameRecord, type Label } from './records.js';
import { recordsOf, STREAM_PREFIX, TENANTS_STREAM } from './records.js';

const RESUBSCRIBE_MS = 200;
const SWEEP_MS = 30_000;
const HEADS_AT_ONCE = 16;

/** One stream for each tenant. A large commit takes several records, so a position is not a revision. */
export class KurrentLog implements EventLog {
  /** How many records a stream has up to the end of a commit. That never changes. */
  private readonly lengths = new LRUCache<`${string} ${number}`, number>({ max: 50_000 });

  constructor(private readonly connection: KurrentConnection) {}

  async append(tenant: string, expectedPosition: number, commits: readonly StoredCommit[]): Promise<void> {
    const length = await this.lengthAt(tenant, expectedPosition);
    if (length === undefined) throw new PositionConflict(`The log of '${tenant}' is not at ${expectedPosition}`);
    if (length === 0) await this.connection.append(TENANTS_STREAM, 'any', [nameRecord('VarveTenant', tenant)]);
    const records = commits.flatMap(recordsOf);
    await this.connection.append(STREAM_PREFIX + tenant, length, records);
    this.lengths.set(`${tenant} ${expectedPosition + commits.length}`, length + records.length);
  }

  async read(tenant: string, afterPosition: number, limit: ReadLimit): Promise<StoredCommit[]> {
    let from = await this.lengthAt(tenant, afterPosition);
    const commits: StoredCommit[] = [];
    let parts: Uint8Array[] = [];
    let bytes = 0;
    // Each commit has at least one record, so asking for as many as are lacking never reads too far.
    for (let count = limit.commits; from !== undefined && count > 0;) {
      const end: number = from + count;
      let partsLeft = 0;
      for await (const record of this.connection.read(STREAM_PREFIX + tenant, { from, count })) {
        const label = this.note(tenant, record);
        from++;
        parts.push(record.data as Uint8Array);
        partsLeft = label.parts - label.part;
        if (partsLeft > 0) continue;
        const body = Buffer.concat(parts);
        parts = [];
        commits.push({ position: label.position, hash: label.hash, body: body.toString() });
        if ((bytes += body.length) >= limit.bytes) return commits;
      }
      count = from < end ? 0 : limit.commits - commits.length + Math.max(0, partsLeft - 1);
    }
    return commits;
  }

  async head(tenant: string): Promise<number> {
    const last = await this.recordAt(STREAM_PREFIX + tenant, 'last');
    return last ? this.note(tenant, last).position : 0;
  }

  async heads(): Promise<Map<string, number>> {
    const tenants = new Set<string>();
    for await (const record of this.connection.read(TENANTS_STREAM, { from: 0 })) tenants.add(nameIn(record));
    const heads = await pLimit(HEADS_AT_ONCE).map(tenants, async (name) => [name, await this.head(name)] as const);
    return new Map(heads.filter(([, head]) => head > 0));
  }

  subscribe(listener: HeadListener): () => void {
    const stopping = new AbortController();
    const { signal } = stopping;
    const report = onlyAdvances(listener, signal);
    // Finds what was appended while there was no subscription, and whatever a subscription may have missed.
    let nextSweep: NodeJS.Timeout | undefined;
    const sweep = async (): Promise<void> => {
      const heads = await this.heads().catch(() => undefined);
      for (const [tenant, head] of heads ?? []) report(tenant, head);
      clearTimeout(nextSweep);
      if (!signal.aborted) nextSweep = setTimeout(() => void sweep(), heads ? SWEEP_MS : RESUBSCRIBE_MS);
    };
    const onRecord = (record: RecordedEvent): void => {
      const tenant = record.streamId.slice(STREAM_PREFIX.length);
      if (!isLabelled(record)) return;
      const { position, part, parts } = this.note(tenant, record);
      if (part === parts) report(tenant, position);
    };
    void (async () => {
      while (!signal.aborted) {
        await this.connection.watch(STREAM_PREFIX, { onLive: () => void sweep(), onRecord }, signal);
        await sleep(RESUBSCRIBE_MS, undefined, { signal }).catch(() => undefined);
      }
    })();
    return () => {
      stopping.abort();
      clearTimeout(nextSweep);
    };
  }

  /** The installation that the log belongs to. A log that belongs to none is given to `claimant`, if there is one. */
  async owner(claimant?: string): Promise<string | undefined> {
    if (claimant !== undefined) {
      await this.connection
        .append(INSTALLATION_STREAM, 0, [nameRecord('VarveInstallation', claimant)])
        .catch((error: unknown) => {
          if (!(error instanceof PositionConflict)) throw error;
        });
    }
    const first = await this.recordAt(INSTALLATION_STREAM, 0);
    return first && nameIn(first);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  /** Undefined if the log has not reached the position. */
  private async lengthAt(tenant: string, position: number): Promise<number | undefined> {
    const known = position === 0 ? 0 : this.lengths.get(`${tenant} ${position}`);
    if (known !== undefined) return known;
    const stream = STREAM_PREFIX + tenant;
    const last = await this.recordAt(stream, 'last');
    const head = last ? this.note(tenant, last).position : 0;
    if (!last || head < position) return undefined;
    // The bounds meet at once unless some commit has several records.
    let [low, high] = [position, Number(last.revision) + 1 - (head - position)];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const record = await this.recordAt(stream, middle);
      if (!record) throw new Error(`The stream '${stream}' lacks record ${middle}`);
      const label = this.note(tenant, record);
      if (label.position > position) high = middle + 1 - label.part - (label.position - position - 1);
      else low = middle + 1 + label.parts - label.part + (position - label.position);
      if (label.position === position) high = low;
    }
    return low;
  }

  private async recordAt(stream: string, from: number | 'last'): Promise<RecordedEvent | undefined> {
    let found;
    for await (const record of this.connection.read(stream, { from, count: 1 })) found = record;
    return found;
  }

  private note(tenant: string, record: RecordedEvent): Label {
    const label = labelOf(record);
    this.lengths.set(`${tenant} ${label.position}`, Number(record.revision) + 1 + label.parts - label.part);
    return label;
  }
}
