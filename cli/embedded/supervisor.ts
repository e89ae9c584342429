import type { ChildProcess } from 'node:child_process';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../contracts/errors.js';
import { commandLineOf, hasEnded, readIfPresent, signalProcess, stopWithThisProcess, waitUntil } from './processes.js';

export interface ChildServer {
  name: string;
  /** Where the running child is noted, so that the next start can end it if this process is killed. */
  pidFile: string;
  /** Asks for a prompt and clean shutdown. */
  stopSignal: NodeJS.Signals;
  /** Starts the child, detached and with its output piped. `marker` must appear on its command line. */
  spawn(marker: string): ChildProcess;
  isReady(): boolean | Promise<boolean>;
  /** Whether a start that failed with this output may succeed a moment later. */
  isPassingFailure?(output: string): boolean;
  /** Lines that an operator should see. The others are logged at debug level. */
  alarming: RegExp;
}

const STOP_LIMIT_MS = 60_000;
const PASSING_FAILURE_LIMIT_MS = 60_000;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
const LINES_KEPT = 20;

/** Keeps one child server running until `stop`. */
export class Supervisor {
  private child?: ChildProcess;
  private ended: Promise<unknown> = Promise.resolve();
  private readonly stopping = new AbortController();

  private constructor(
    private readonly server: ChildServer,
    private readonly logger: Logger,
  ) {}

  static async start(server: ChildServer, logger: Logger): Promise<Supervisor> {
    const supervisor = new Supervisor(server, logger.child({ server: server.name }));
    await endOrphan(server);
    const deadline = performance.now() + PASSING_FAILURE_LIMIT_MS;
    for (;;) {
      try {
        await supervisor.launch();
        void supervisor.keepAlive();
        return supervisor;
      } catch (error) {
        if (!server.isPassingFailure?.(messageOf(error)) || performance.now() > deadline) throw error;
        await sleep(FIRST_RETRY_MS);
      }
    }
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.child?.kill(this.server.stopSignal);
    const impatience = setTimeout(() => this.child?.kill('SIGKILL'), STOP_LIMIT_MS);
    await this.ended;
    clearTimeout(impatience);
    rmSync(this.server.pidFile, { force: true });
  }

  private async keepAlive(): Promise<void> {
    const { signal } = this.stopping;
    for (let delay = FIRST_RETRY_MS; ;) {
      await this.ended;
      const stopped = await sleep(delay, false, { signal }).catch(() => true);
      if (stopped) return;
      this.logger.warn(`${this.server.name} has stopped; starting it again`);
      try {
        await this.launch();
        delay = FIRST_RETRY_MS;
      } catch (error) {
        if (!signal.aborted) this.logger.error(messageOf(error));
        delay = Math.min(delay * 2, LONGEST_RETRY_MS);
      }
    }
  }

  private async launch(): Promise<void> {
    const child = (this.child = this.server.spawn(markerOf(this.server)));
    const output = this.followOutput(child);
    const closed = new Promise((resolve) => child.once('close', resolve));
    this.ended = new Promise((resolve) => child.once('exit', resolve).on('error', resolve));
    if (child.pid !== undefined) {
      stopWithThisProcess(child, this.server.stopSignal);
      writeFileSync(this.server.pidFile, String(child.pid));
    }
    await waitUntil(() => hasEnded(child) || this.server.isReady());
    if (!hasEnded(child)) return;
    await Promise.race([closed, sleep(1000, undefined, { ref: false })]);
    throw new Error(`${this.server.name} did not start:\n${output.join('\n')}`);
  }

  /** Gives a list that always holds the latest lines. */
  private followOutput(child: ChildProcess): string[] {
    const latest: string[] = [];
    const note = (line: string): void => {
      if (latest.push(line) > LINES_KEPT) latest.shift();
      this.logger[this.server.alarming.test(line) ? 'warn' : 'debug'](line);
    };
    for (const input of [child.stdout, child.stderr]) if (input) createInterface({ input }).on('line', note);
    child.on('error', (error) => {
      note(error.message);
    });
    return latest;
  }
}

/** Tells this folder's child from a stranger that was given its process id, and from the child of a copy's original. */
function markerOf({ pidFile }: ChildServer): string {
  const { dev, ino } = statSync(dirname(pidFile), { bigint: true });
  return `varve-${dev}-${ino}-child`;
}

async function endOrphan(server: ChildServer): Promise<void> {
  const pid = Number(readIfPresent(server.pidFile));
  if (!pid) return;
  const isGone = (): boolean => !commandLineOf(pid).includes(markerOf(server));
  for (const signal of [server.stopSignal, 'SIGKILL'] as const) {
    if (isGone()) return;
    signalProcess(pid, signal);
    signalProcess(pid, 'SIGCONT');
    await waitUntil(isGone, STOP_LIMIT_MS);
  }
}
