// These work on the last commit, and need the npm registry.
import { execFile } from 'node:child_process';
import { chmodSync, chownSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { adminOf, appAt } from '../support/api.js';
import { countOf, folderWith } from '../support/files.js';
import { ROOT, startVarve, temporaryFolder, type Varve } from '../support/varve-process.js';

const NOBODY = { uid: 65_534, gid: 65_534 };
const clone = temporaryFolder();

async function run(cwd: string, [program, ...args]: string[], env = {}) {
  return (await promisify(execFile)(program!, args, { cwd, env: { ...process.env, ...env } })).stdout;
}

async function expectToWork(server: Varve, varve: string[], home: string) {
  await run(home, [...varve, 'import', 'examples/library', '--app', 'library'], { VARVE_DATA_DIR: server.dataDir });
  expect(await countOf(appAt(await adminOf(server), 'library'), 'books')).toBe(20);
  expect(await server.stop()).toBe(0);
}

async function installed(source: string, ...flags: string[]) {
  const project = folderWith({ 'package.json': { private: true } });
  await run(project, ['npm', 'install', '--no-audit', '--no-fund', ...flags, source]);
  return { project, bin: join(project, 'node_modules/.bin/varve'), home: join(project, 'node_modules/varve') };
}

test('npm start works alone in a fresh clone, in a folder that is closed to other users', async () => {
  await run(ROOT, ['git', 'clone', '--quiet', '.', clone]);
  const server = await startVarve({
    command: ['npm', 'start'],
    dataDir: join(clone, '.varve'),
    env: { NODE_ENV: 'production' },
    spawn: { cwd: clone },
  });
  await expectToWork(server, ['npm', 'run', 'varve', '--'], clone);
});

test('the packed package works without install scripts, for a user who cannot write to it', async () => {
  const packed = temporaryFolder();
  await run(clone, ['npm', 'pack', '--pack-destination', packed]);
  const { project, bin, home } = await installed(join(packed, readdirSync(packed)[0]!), '--ignore-scripts');
  expect(readdirSync(join(home, 'dist')).filter((name) => /^(bench|test|\.)|tsbuildinfo/.test(name))).toEqual([]);

  const dataDir = temporaryFolder();
  const isRoot = process.geteuid?.() === 0;
  chmodSync(project, 0o755);
  if (isRoot) chownSync(dataDir, NOBODY.uid, NOBODY.gid);
  const server = await startVarve({ command: [bin, 'serve'], dataDir, spawn: { cwd: project, ...(isRoot && NOBODY) } });
  await expectToWork(server, [bin], home);
});

test('an install from a git URL works', async () => {
  const { bin, home } = await installed(`git+file://${clone}`);
  await expectToWork(await startVarve({ command: [bin, 'serve'] }), [bin], home);
});
