import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { renameDurably, type DataFolder } from './data-folder.js';
import { accountForInitdb, accountForServer, handOver, isRoot, spawnOnCluster } from './postgres-account.js';
import { preparePostgresBinaries } from './postgres-binaries.js';
import { readIfPresent } from './processes.js';
import { Supervisor } from './supervisor.js';

export interface EmbeddedPostgres {
  url: string;
  stop(): Promise<void>;
}

const USER = 'varve';
const DRAFT_PREFIX = 'postgres-draft-';

const INITDB_OPTIONS = [
  `--username=${USER}`,
  // The only way in is a socket inside a folder that is closed to other users.
  '--auth-local=trust',
  '--auth-host=reject',
  '--encoding=UTF8',
  '--locale=C',
  '--locale-provider=builtin',
  '--builtin-locale=C.UTF-8',
  '--no-instructions',
];

/** Written to postgresql.conf once, where an operator may change them. */
const TUNING = {
  max_connections: '200',
  shared_buffers: '256MB',
  work_mem: '16MB',
  maintenance_work_mem: '128MB',
  max_wal_size: '2GB',
  checkpoint_timeout: '15min',
  max_locks_per_transaction: '256',
  random_page_cost: '1.1',
  // A failed statement's text may hold users' values.
  log_min_error_statement: 'panic',
};

/** Given at every start, so that no file can change them. */
const FIXED = {
  listen_addresses: '',
  port: '5432',
  unix_socket_directories: '.',
  unix_socket_permissions: '0700',
  fsync: 'on',
};

export async function startPostgres(folder: DataFolder, logger: Logger): Promise<EmbeddedPostgres> {
  const binaries = preparePostgresBinaries(folder.scratch, isRoot());
  const cluster = join(folder.path, 'postgres');
  if (!existsSync(cluster)) await createCluster(binaries, cluster);
  chmodSync(cluster, 0o700);
  const account = isRoot() ? accountForServer(cluster) : undefined;
  const statusFile = join(cluster, 'postmaster.pid');

  const spawnServer = (marker: string): ChildProcess => {
    // The last server is known to be gone, but PostgreSQL would take a zombie, or a stranger with its id, for it.
    for (const stale of [statusFile, join(cluster, `.s.PGSQL.${FIXED.port}.lock`)]) rmSync(stale, { force: true });
    return spawnOnCluster(join(binaries, 'postgres'), asOptions({ ...FIXED, cluster_name: marker }), cluster, account);
  };
  const supervisor = await Supervisor.start(
    {
      name: 'PostgreSQL',
      pidFile: join(folder.runPath, 'postgres.pid'),
      stopSignal: 'SIGINT',
      spawn: spawnServer,
      isReady: () => /^ready\s*$/m.test(readIfPresent(statusFile) ?? ''),
      // The sessions of a killed server take a moment to notice.
      isPassingFailure: (output) => output.includes('is still in use'),
      alarming: /PANIC:|terminated by signal|No space left/,
    },
    logger,
  );
  return {
    url: `postgresql://${USER}@localhost:${FIXED.port}/postgres?host=${join(folder.shortPath, 'postgres')}`,
    stop: () => supervisor.stop(),
  };
}

/** The cluster gets its name only when it is whole, so a first start that is killed leaves nothing to repair. */
async function createCluster(binaries: string, cluster: string): Promise<void> {
  const parent = dirname(cluster);
  for (const name of readdirSync(parent).filter((entry) => entry.startsWith(DRAFT_PREFIX))) {
    rmSync(join(parent, name), { recursive: true, force: true, maxRetries: 10 });
  }
  const draft = mkdtempSync(join(parent, DRAFT_PREFIX));
  const account = isRoot() ? handOver(draft, accountForInitdb()) : undefined;
  const initdb = spawnOnCluster(join(binaries, 'initdb'), [...INITDB_OPTIONS, ...asOptions(TUNING)], draft, account);
  let complaints = '';
  initdb.stdout?.resume();
  initdb.stderr?.on('data', (text: Buffer) => (complaints += text.toString()));
  await once(initdb, 'close');
  if (initdb.exitCode !== 0) throw new Error(`PostgreSQL could not create its files in ${parent}:\n${complaints}`);
  if (account) handOver(draft);
  renameDurably(draft, cluster);
}

function asOptions(settings: Record<string, string>): string[] {
  return Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
}
