import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { acceptsConnections } from './processes.js';

export type LockAttempt = { release: () => void } | { holderPid: number };

const ATTEMPTS = 4;

/**
 * The lock is a listening socket, which the kernel closes however its process ends. Each contender listens under a
 * name of its own and only then looks for others, so two can both step back, but never both go on.
 */
export async function lockFolder(folder: string): Promise<LockAttempt> {
  for (let attempt = 1; ; attempt++) {
    const name = `${process.pid}-${randomBytes(3).toString('hex')}.lock`;
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen(join(folder, name)), 'listening');
    const holder = await findOtherHolder(folder, name);
    if (holder === undefined) return { release: () => server.close() };
    server.close();
    if (attempt === ATTEMPTS) return { holderPid: Number.parseInt(holder) };
    await sleep(randomInt(20, 150));
  }
}

async function findOtherHolder(folder: string, own: string): Promise<string | undefined> {
  for (const name of lockNames(folder)) {
    if (name === own) continue;
    if (await acceptsConnections(join(folder, name))) return name;
    rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

export async function isLocked(folder: string): Promise<boolean> {
  const attempts = lockNames(folder).map((name) => {
    // A relative path fits a socket's address however deep the folder lies, and it is resolved before the call returns.
    const here = process.cwd();
    process.chdir(folder);
    const attempt = acceptsConnections(name);
    process.chdir(here);
    return attempt;
  });
  return (await Promise.all(attempts)).includes(true);
}

function lockNames(folder: string): string[] {
  return readdirSync(folder).filter((name) => name.endsWith('.lock'));
}
