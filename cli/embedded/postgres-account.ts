import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { closeSync, lchownSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** PostgreSQL refuses to run as root, so root runs it under one of these. */
export interface Account {
  uid: number;
  gid: number;
}

// Ids that no distribution hands out: a real account such as `nobody` would let its other processes read the data.
const UNLISTED: Account = { uid: 60_932, gid: 60_932 };

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

/** Unlike the server, `initdb` insists on an account that has a name. */
export function accountForInitdb(): Account {
  for (const name of ['postgres', 'daemon', 'nobody']) {
    const [uid, gid] = ['-u', '-g'].map((flag) => Number(spawnSync('id', [flag, name]).stdout));
    if (uid && gid) return { uid, gid };
  }
  throw new Error(
    'PostgreSQL cannot be set up by root here. Run Varve as an ordinary user, or set VARVE_POSTGRES_URL.',
  );
}

/** A cluster stays with its owner, unless that is root, as after a plain copy. */
export function accountForServer(cluster: string): Account {
  const { uid, gid } = statSync(cluster);
  return uid === 0 ? handOver(cluster) : { uid, gid };
}

/** The top folder goes last, so that a hand-over that was cut short is done again. */
export function handOver(folder: string, account = UNLISTED): Account {
  for (const name of [...readdirSync(folder, { recursive: true, encoding: 'utf8' }), '.']) {
    lchownSync(join(folder, name), account.uid, account.gid);
  }
  return account;
}

/**
 * Runs a PostgreSQL program on a cluster. Another account may be unable to follow the cluster's path (`/root` is closed
 * to it), so on Linux it is given the folder already open, and no permission has to be widened.
 */
export function spawnOnCluster(program: string, args: string[], cluster: string, account?: Account): ChildProcess {
  const opened = openSync(cluster, 'r');
  const path = account && process.platform === 'linux' ? '/proc/self/fd/3' : cluster;
  try {
    return spawn(program, ['-D', path, ...args], {
      ...account,
      cwd: '/',
      env: { LC_ALL: 'C', TZ: 'UTC' },
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe', opened],
    });
  } finally {
    closeSync(opened);
  }
}
