import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 5000;

/** Work that runs when asked, never twice at once, and again after each failure until it succeeds. */
export class Job {
  private running: Promise<void> | undefined;
  private wanted = false;

  constructor(
    private readonly work: () => Promise<void>,
    private readonly onFailure: (error: unknown) => Promise<void> | void,
    private readonly stopping: AbortSignal,
  ) {}

  /** If the work is running, it runs once more afterwards. */
  request(): void {
    this.wanted = true;
    if (!this.stopping.aborted) this.running ??= this.run();
  }

  async idle(): Promise<void> {
    await this.running;
  }

  private async run(): Promise<void> {
    for (let failures = 0; this.wanted && !this.stopping.aborted;) {
      this.wanted = false;
      try {
        await this.work();
        failures = 0;
      } catch (error) {
        this.wanted = true;
        await this.onFailure(error);
        const delay = failures === 0 ? 0 : Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LONGEST_RETRY_MS);
        failures++;
        await sleep(delay, undefined, { signal: this.stopping }).catch(() => undefined);
      }
    }
    this.running = undefined;
  }
}
