import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;
/** A session that lasted this long had recovered from whatever ended the one before. */
const HEALTHY_MS = 30_000;

/** Runs one session after another until `stopping` is aborted. `isNews` is false for the rest of an outage. */
export async function keepRunning(
  session: () => Promise<void>,
  onFailure: (error: unknown, isNews: boolean) => void,
  stopping: AbortSignal,
): Promise<void> {
  for (let failures = 0; !stopping.aborted;) {
    const start = Date.now();
    try {
      await session();
    } catch (error) {
      if (Date.now() - start > HEALTHY_MS) failures = 0;
      onFailure(error, failures === 0);
      await pause(Math.min(FIRST_RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS), stopping);
    }
  }
}

export function pause(milliseconds: number, stopping: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal: stopping }).catch(() => undefined);
}
