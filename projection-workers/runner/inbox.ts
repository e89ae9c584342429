import type { Commit } from '../../contracts/events/commit.js';
import { READ_BATCH, type Entry, type Journal } from '../../event-log/journal.js';

const CAPACITY_BYTES = 8 * 1024 * 1024;

/** The commits that a worker takes next: those handed to it if they follow on, and otherwise the log's. */
export class Inbox {
  private entries: Entry[] = [];
  private bytes = 0;

  constructor(
    private readonly journal: Journal,
    private readonly tenant: string,
  ) {}

  /** What does not fit is left to be read from the log. */
  offer(entries: readonly Entry[]): void {
    for (const entry of entries) {
      if (this.bytes >= CAPACITY_BYTES) return;
      this.entries.push(entry);
      this.bytes += entry.stored.body.length;
    }
  }

  take(afterPosition: number): Promise<Commit[]> | Commit[] {
    const commits: Commit[] = [];
    let used = 0;
    let bytes = 0;
    for (const { commit, stored } of this.entries) {
      const next = afterPosition + commits.length + 1;
      if (commit.position > next || bytes >= READ_BATCH.bytes || commits.length >= READ_BATCH.commits) break;
      used++;
      this.bytes -= stored.body.length;
      if (commit.position < next) continue;
      commits.push(commit);
      bytes += stored.body.length;
    }
    this.entries = this.entries.slice(used);
    return commits.length > 0 ? commits : this.journal.read(this.tenant, afterPosition);
  }
}
