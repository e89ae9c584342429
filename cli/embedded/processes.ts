import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 15;

/** Empty for a process that has ended, a zombie included. */
export function commandLineOf(pid: number): string {
  if (process.platform !== 'linux') {
    return spawnSync('ps', ['-ww', '-o', 'command=', '-p', String(pid)], { encoding: 'utf8' }).stdout;
  }
  return readIfPresent(`/proc/${pid}/cmdline`) ?? '';
}

export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
}

export function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

/**
 * Children are detached, so that Ctrl-C does not stop them before requests have drained. To keep them from outliving
 * a killed parent, a shell waits on a pipe from it, and signals the child if the pipe closes without a line.
 */
export function stopWithThisProcess(child: ChildProcess, signal: NodeJS.Signals): void {
  const script = `read line || kill -s ${signal.slice('SIG'.length)} ${child.pid}`;
  const watcher = spawn('/bin/sh', ['-c', script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  // Without the watcher, the next start ends the orphan.
  for (const source of [watcher, watcher.stdin]) source.on('error', () => undefined);
  child.once('exit', () => watcher.stdin.end('\n'));
}

export function acceptsConnections(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', (error) => {
      resolve(errorCode(error) === 'EAGAIN');
    });
  });
}

/** Says whether the condition came true in time. */
export async function waitUntil(condition: () => boolean | Promise<boolean>, limitMs = Infinity): Promise<boolean> {
  const deadline = performance.now() + limitMs;
  while (!(await condition())) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ESRCH') return undefined;
    throw error;
  }
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
