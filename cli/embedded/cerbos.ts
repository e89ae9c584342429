import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import type { Logger } from 'pino';
import { findCerbosBinary } from '../../platform/cerbos-binary.js';
import type { Settings } from '../../platform/settings.js';
import { acceptsConnections } from './processes.js';
import { Supervisor } from './supervisor.js';

export interface CerbosOptions {
  /** A private folder, with a path short enough for a socket. */
  folder: string;
  settings: Pick<Settings, 'VARVE_CERBOS_BINARY'>;
  logger: Logger;
}

export interface EmbeddedCerbos {
  url: string;
  adminUser: string;
  adminPassword: string;
  pid(): number | undefined;
  stop(): Promise<void>;
}

const ADMIN_USER = 'varve';
const SOCKET = 'grpc.sock';
// Cerbos checks the hash on every admin call, and a random password gains nothing from a slow one.
const BCRYPT_COST = 4;

/** The store is empty at every start and restart: policies are projected into it from the log. */
export async function startCerbos({ folder, settings, logger }: CerbosOptions): Promise<EmbeddedCerbos> {
  const binary = findCerbosBinary(settings);
  const home = join(folder, 'cerbos');
  const adminPassword = randomBytes(24).toString('base64url');
  const configuration = JSON.stringify(configure(adminPassword));

  const spawnEmpty = (marker: string): ChildProcess => {
    rmSync(home, { recursive: true, force: true });
    mkdirSync(home, { recursive: true, mode: 0o700 });
    writeFileSync(join(home, `${marker}.yaml`), configuration);
    return spawn(binary, ['server', `--config=${marker}.yaml`, '--log-level=error'], {
      cwd: home,
      env: { HOME: home, CERBOS_NO_TELEMETRY: '1' },
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
  };
  const supervisor = await Supervisor.start(
    {
      name: 'Cerbos',
      pidFile: join(folder, 'cerbos.pid'),
      // It has nothing to save, and a graceful stop would wait for every client to hang up.
      stopSignal: 'SIGKILL',
      spawn: spawnEmpty,
      isReady: () => acceptsConnections(join(home, SOCKET)),
      alarming: /"log\.level":"(error|fatal)"|^panic/,
    },
    logger,
  );
  return {
    url: `unix:${join(home, SOCKET)}`,
    adminUser: ADMIN_USER,
    adminPassword,
    pid: () => supervisor.pid,
    async stop() {
      await supervisor.stop();
      rmSync(home, { recursive: true, force: true });
    },
  };
}

function configure(adminPassword: string): object {
  const passwordHash = Buffer.from(hashSync(adminPassword, BCRYPT_COST)).toString('base64');
  return {
    server: {
      grpcListenAddr: `unix:${SOCKET}`,
      httpListenAddr: 'unix:http.sock',
      udsFileMode: '0o600',
      metricsEnabled: false,
      apiExplorerEnabled: false,
      adminAPI: { enabled: true, adminCredentials: { username: ADMIN_USER, passwordHash } },
    },
    storage: {
      driver: 'sqlite3',
      sqlite3: {
        dsn: 'file:policies.db?_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)&_pragma=busy_timeout(10000)',
      },
    },
    telemetry: { disabled: true },
  };
}
