import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, unavailable } from '../contracts/errors.js';
import type { Commit } from '../contracts/events/commit.js';
import type { Sealer } from '../contracts/sealer.js';
import { decodeCommits } from './commit-codec.js';
import { AppendRefused, PositionConflict, type EventLog, type ReadLimit, type StoredCommit } from './event-log.js';

/** A commit in both of its forms. */
export interface Entry {
  commit: Commit;
  stored: StoredCommit;
}

/** Bounds the memory of one step of any reader, and how long other requests wait for that step. */
export const READ_BATCH: ReadLimit = { commits: 1000, bytes: 512 * 1024 };

const RESOLVE_FOR_MS = 20_000;
const RESOLVE_EVERY_MS = 100;

/** The log in terms of decoded commits. */
export class Journal {
  private readonly listeners = new Set<(tenant: string, entries: readonly Entry[]) => void>();

  constructor(
    readonly log: EventLog,
    readonly sealer: Sealer,
  ) {}

  /** Throws `PositionConflict` if another writer came first. */
  async append(tenant: string, expectedPosition: number, entries: readonly Entry[]): Promise<void> {
    const commits = entries.map(({ stored }) => stored);
    const deadline = Date.now() + RESOLVE_FOR_MS;
    // An append whose answer was lost is sent again. Either that succeeds, or its conflict shows who holds the position.
    for (let uncertain = false; ; uncertain = true) {
      try {
        await this.appendOnce(tenant, expectedPosition, commits, uncertain);
        break;
      } catch (error) {
        if (error instanceof PositionConflict) throw error;
        if (error instanceof AppendRefused && !uncertain) {
          throw unavailable(`The event log refused the write, and nothing was stored: ${error.message}`, 10);
        }
        if (Date.now() > deadline) {
          throw unavailable(
            `The event log did not confirm the write, which may or may not be stored: ${messageOf(error)}. ` +
              'A retry with the same Idempotency-Key is safe.',
          );
        }
        await sleep(RESOLVE_EVERY_MS);
      }
    }
    for (const listener of this.listeners) listener(tenant, entries);
  }

  async read(tenant: string, afterPosition: number, limit: ReadLimit = READ_BATCH): Promise<Commit[]> {
    const stored = await this.log.read(tenant, afterPosition, limit);
    const commits = await decodeCommits(tenant, stored, this.sealer);
    const gap = commits.findIndex((commit, index) => commit.position !== afterPosition + index + 1);
    if (gap >= 0) throw new Error(`The log of '${tenant}' lacks commit ${afterPosition + gap + 1}`);
    return commits;
  }

  async commitAt(tenant: string, position: number): Promise<Commit> {
    const [commit] = await this.read(tenant, position - 1, { commits: 1, bytes: 1 });
    if (!commit) throw new Error(`The log of '${tenant}' lacks commit ${position}`);
    return commit;
  }

  /** Reads neighbouring positions together, a bounded batch at a time. */
  async *entriesAt(tenant: string, positions: readonly number[]): AsyncGenerator<Entry> {
    for (let done = 0; done < positions.length;) {
      const first = positions[done] ?? 0;
      let run = 1;
      while (positions[done + run] === first + run) run++;
      const stored = await this.log.read(tenant, first - 1, { ...READ_BATCH, commits: run });
      const commits = await decodeCommits(tenant, stored, this.sealer);
      for (let index = 0; index < Math.max(1, stored.length); index++, done++) {
        const [commit, raw] = [commits[index], stored[index]];
        if (!raw || commit?.position !== first + index)
          throw new Error(`The log of '${tenant}' lacks commit ${first + index}`);
        yield { commit, stored: raw };
      }
    }
  }

  /** Hands over what this process appends, which saves its own workers from reading it back. */
  onAppend(listener: (tenant: string, entries: readonly Entry[]) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  private async appendOnce(
    tenant: string,
    expectedPosition: number,
    commits: readonly StoredCommit[],
    mayBeWritten: boolean,
  ): Promise<void> {
    try {
      await this.log.append(tenant, expectedPosition, commits);
    } catch (error) {
      if (!(error instanceof PositionConflict) || !mayBeWritten) throw error;
      const [found] = await this.log.read(tenant, expectedPosition, { commits: 1, bytes: 1 });
      if (found?.hash !== commits[0]?.hash) throw error;
    }
  }
}
