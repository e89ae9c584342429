import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { hasEnded, readIfPresent, stopWithThisProcess, waitUntil } from '../../cli/embedded/processes.js';
import { dockerRuns, loopbackContainer } from './docker.js';
import { freePort } from './free-port.js';
import { onCleanUp, ROOT, temporaryFolder } from './varve-process.js';

const VERSION = '8.0.23';
const START_MS = 120_000;

interface Running {
  stop(signal: NodeJS.Signals): Promise<void>;
  freeze(isFrozen: boolean): void;
  start(): Promise<void>;
}

export type Mongo = Awaited<ReturnType<typeof startMongo>>;

/** A real MongoDB on loopback, with no replica set. It keeps its data and its port through a restart. */
export async function startMongo() {
  const port = await freePort();
  const server = dockerRuns() ? await inContainer(port) : asProcess(port);
  const url = `mongodb://127.0.0.1:${port}/varve_${randomBytes(4).toString('hex')}`;
  const client = new MongoClient(url);
  onCleanUp(async () => {
    await client.close();
    await server.stop('SIGKILL');
  });
  await server.start();
  return {
    /** For `VARVE_MONGODB_URL`. */
    url,
    database: client.db(),
    stop: () => server.stop('SIGTERM'),
    kill: () => server.stop('SIGKILL'),
    /** Frozen, it keeps its connections open and answers nothing. */
    freeze: (isFrozen: boolean) => server.freeze(isFrozen),
    /** After `stop` or `kill`. Otherwise it does nothing. */
    restart: () => server.start(),
  };
}

function asProcess(port: number): Running {
  const [binary, folder] = [installedMongod(), temporaryFolder()];
  const log = join(folder, 'mongod.log');
  const flags = [
    ...['--dbpath', folder, '--logpath', log, '--bind_ip', '127.0.0.1', '--port', String(port), '--nounixsocket'],
    ...['--setParameter', 'diagnosticDataCollectionEnabled=false', '--wiredTigerCacheSizeGB', '0.5', '--quiet'],
  ];
  let child: ReturnType<typeof spawn> | undefined;
  return {
    async start() {
      if (child && !hasEnded(child)) return;
      rmSync(log, { force: true });
      const started = (child = spawn(binary, flags, { stdio: 'ignore' }));
      await once(started, 'spawn');
      stopWithThisProcess(started, 'SIGKILL');
      const isReady = () => readIfPresent(log)?.includes('Waiting for connections') ?? false;
      await waitUntil(() => hasEnded(started) || isReady(), START_MS);
      if (!isReady()) throw new Error(`mongod did not start:\n${readIfPresent(log)?.slice(-4000) ?? 'no log'}`);
    },
    freeze: (isFrozen) => child?.kill(isFrozen ? 'SIGSTOP' : 'SIGCONT'),
    async stop(signal) {
      if (!child || hasEnded(child)) return;
      child.kill(signal);
      await once(child, 'exit');
    },
  };
}

async function inContainer(port: number): Promise<Running> {
  const definition = await loopbackContainer(`mongo:${VERSION}`, 27017, port);
  const container = await definition.withCommand(['--quiet']).start();
  onCleanUp(() => container.stop());
  let isRunning = true;
  return {
    async start() {
      if (!isRunning) await container.restart();
      isRunning = true;
    },
    freeze: (isFrozen) => execFileSync('docker', [isFrozen ? 'pause' : 'unpause', container.getId()]),
    stop(signal) {
      const seconds = signal === 'SIGKILL' ? '0' : '30';
      execFileSync('docker', ['stop', '--time', seconds, container.getId()], { stdio: 'ignore' });
      isRunning = false;
      return Promise.resolve();
    },
  };
}

function installedMongod() {
  if (process.env.TEST_MONGOD) return process.env.TEST_MONGOD;
  const cache = join(ROOT, 'node_modules/.cache');
  const binary = join(cache, `mongod-${VERSION}`);
  if (existsSync(binary)) return binary;
  if (spawnSync('micromamba', ['--version']).error) {
    throw new Error('The MongoDB tests need Docker, micromamba, or the path of a mongod in TEST_MONGOD');
  }
  mkdirSync(cache, { recursive: true });
  const prefix = join(mkdtempSync(join(cache, 'mongodb-')), 'environment');
  const flags = ['--quiet', '--yes', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
  execFileSync('micromamba', ['create', ...flags, `mongodb=${VERSION}`], { stdio: 'inherit' });
  // Another test process may have been quicker.
  if (!existsSync(binary)) symlinkSync(join(prefix, 'bin/mongod'), binary);
  return binary;
}
