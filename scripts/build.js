// Compiles to dist/ if any source has changed, and copies the other files (YAML policies) beside their modules.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const STAMP = 'dist/.sources';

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

function build(folders, sources) {
  rmSync(STAMP, { force: true });
  const compiler = 'node_modules/typescript/bin/tsc';
  const { status } = spawnSync(process.execPath, [compiler, '--noCheck'], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
  for (const asset of sources.filter((file) => !file.endsWith('.ts'))) cpSync(asset, join('dist', asset));
  const outputs = new Set(sources.map((file) => join('dist', file.replace(/\.ts$/, '.js'))));
  for (const file of folders.flatMap((folder) => filesUnder(join('dist', folder)))) {
    if (!outputs.has(file)) rmSync(file);
  }
}

const folders = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include;
const sources = folders.flatMap(filesUnder);
const current = fingerprint(['tsconfig.json', ...sources]);
if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== current) {
  build(folders, sources);
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, current);
}
