// Builds into dist/ each part whose sources have changed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const COMPILER = 'node_modules/typescript/bin/tsc';

function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile()).sort();
}

function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

function run(...args) {
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function whenChanged(part, inputs, build) {
  const stamp = `dist/.${part}-sources`;
  const current = fingerprint(['tsconfig.json', ...inputs]);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === current) return;
  rmSync(stamp, { force: true });
  build();
  writeFileSync(stamp, current);
}

/** The other files (YAML policies) are copied beside their modules. */
function buildServer(folders, sources) {
  run(COMPILER, '--noCheck');
  for (const asset of sources.filter((file) => !file.endsWith('.ts'))) cpSync(asset, join('dist', asset));
  const outputs = new Set(sources.map((file) => join('dist', file.replace(/\.ts$/, '.js'))));
  for (const file of folders.flatMap((folder) => filesUnder(join('dist', folder)))) {
    if (!outputs.has(file)) rmSync(file);
  }
  chmodSync('dist/cli/main.js', 0o755);
}

const folders = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include;
const sources = folders.flatMap(filesUnder);
whenChanged('server', sources, () => buildServer(folders, sources));
whenChanged('client', filesUnder('client'), () => {
  rmSync('dist/client', { recursive: true, force: true });
  run(COMPILER, '--noCheck', '--project', 'client');
});
whenChanged('console', ['package-lock.json', ...filesUnder('client'), ...filesUnder('console')], () => {
  // Under a test runner's NODE_ENV, Vite would bundle React's slow development build.
  process.env.NODE_ENV = 'production';
  run('node_modules/vite/bin/vite.js', 'build', 'console');
});
