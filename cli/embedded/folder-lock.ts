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
  for (const name of readdirSync(folder)) {
    if (!name.endsWith('.lock') || name === own) continue;
    if (await acceptsConnections(join(folder, name))) return name;
    rmSync(join(folder, name), { force: true });
  }
  return undefined;
}
