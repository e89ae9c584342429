import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { CleanUps } from '../../cli/clean-ups.js';
import { commandLineOf, hasEnded, readIfPresent, signalProcess } from '../../cli/embedded/processes.js';
import { stopWithThisProcess, waitUntil } from '../../cli/embedded/processes.js';
import { readServerFile } from '../../cli/server-file.js';

const top = fileURLToPath(new URL('../..', import.meta.url));
export const ROOT = basename(top) === 'dist' ? dirname(top) : top;
export const MAIN = join(ROOT, 'dist/cli/main.js');

/** A variable given as `undefined` is left unset. */
type Variables = Record<string, string | undefined>;

export interface StartOptions {
  env?: Variables;
  dataDir?: string;
  /** What follows `varve serve`. */
  args?: string[];
  /** Stands in for `varve serve`. */
  command?: string[];
  spawn?: Pick<SpawnOptions, 'cwd' | 'uid' | 'gid'>;
}

export type Varve = Awaited<ReturnType<typeof startVarve>>;

const DEFAULTS = {
  VARVE_PORT: '0',
  VARVE_ADMIN_PASSWORD: 'a password for tests',
  VARVE_LOG_LEVEL: 'warn',
  VARVE_RATE_LIMIT: 'off',
  VARVE_WRITE_BURST: 'off',
  VARVE_BASE_DOMAIN: 'varve.test',
  TZ: 'America/Los_Angeles',
};

export const logFiles: string[] = [];
const cleanUps = new CleanUps();

/** Stops every server and removes every folder made here. It runs by itself after each test file. */
export function cleanUp() {
  return cleanUps.run();
}

export function onCleanUp(cleanup: () => unknown) {
  cleanUps.add(cleanup);
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'varve-test-'));
  cleanUps.add(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Runs the built `varve serve` until it is ready. Rejects with its output if it exits instead. */
export async function startVarve(options: StartOptions = {}) {
  const { dataDir = temporaryFolder(), args = [], command = [process.execPath, MAIN, 'serve'] } = options;
  const env = environment({ ...DEFAULTS, VARVE_DATA_DIR: dataDir, ...options.env });
  const logFile = join(temporaryFolder(), 'output.log');
  const log = openSync(logFile, 'a');
  const [program = '', ...rest] = [...command, ...args];
  const child = spawn(program, rest, { ...options.spawn, env, stdio: ['ignore', log, log] });
  closeSync(log);
  await once(child, 'spawn');
  stopWithThisProcess(child, 'SIGTERM');
  logFiles.push(logFile);

  const exited = once(child, 'exit').then(() => child.exitCode);
  const output = () => readFileSync(logFile, 'utf8');
  const childPid = (name: 'postgres' | 'cerbos') => Number(readIfPresent(join(dataDir, 'run', `${name}.pid`)));
  let orphans: number[] = [];

  /** Gives the exit code. */
  const stop = () => {
    child.kill('SIGTERM');
    child.kill('SIGCONT');
    return exited;
  };
  const kill = async ({ children = false } = {}) => {
    orphans = [childPid('postgres'), childPid('cerbos')].filter(Boolean);
    // Frozen first, so that it cannot restart them.
    child.kill('SIGSTOP');
    if (children) for (const pid of orphans) signalProcess(pid, 'SIGKILL');
    child.kill('SIGKILL');
    await exited;
  };
  cleanUps.add(async () => {
    await stop();
    await waitUntil(() => orphans.every((pid) => !commandLineOf(pid).includes('varve-')), 30_000);
  });

  const announced = () => /^Varve is ready at (\S+)/m.exec(output())?.[1];
  await waitUntil(() => hasEnded(child) || announced() !== undefined);
  const url = announced();
  if (url === undefined) throw new Error(`varve serve exited with ${child.exitCode}:\n${output()}`);
  return {
    url,
    dataDir,
    logFile,
    pid: child.pid as number,
    adminPassword: /^ +password: (\S+)/m.exec(output())?.[1] ?? env.VARVE_ADMIN_PASSWORD ?? '',
    postgresUrl: env.VARVE_POSTGRES_URL ?? readServerFile(dataDir)?.postgresUrl ?? '',
    masterKey: env.VARVE_MASTER_KEY ?? readFileSync(join(dataDir, 'master.key'), 'utf8').trim(),
    exited,
    output,
    childPid,
    stop,
    kill,
  };
}

export async function runCli(args: string[], env: Variables = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { env: environment(env), stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { code: child.exitCode, stdout, stderr };
}

/** The developer's own Varve settings never reach a test. */
function environment(variables: Variables): Variables {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('VARVE_'));
  return { ...Object.fromEntries(inherited), ...variables };
}
