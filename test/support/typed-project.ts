import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './files.js';
import { ROOT } from './varve-process.js';

/** Compiles `script.ts` in a project that has Varve installed, and runs it if it has no error. */
export function compileAndRun(files: { 'tables.ts': string; 'script.ts': string }) {
  const compilerOptions = { strict: true, noUnusedLocals: true, module: 'NodeNext', target: 'ES2022', types: [] };
  const cwd = folderWith({ ...files, 'package.json': { type: 'module' }, 'tsconfig.json': { compilerOptions } });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/varve'));
  const node = (script: string) => spawnSync(process.execPath, [script], { cwd, encoding: 'utf8' });
  const { stdout: errors, status } = node(join(ROOT, 'node_modules/typescript/bin/tsc'));
  if (status !== 0) throw new Error(`The script does not compile:\n${errors}`);
  const { stdout, stderr } = node('script.js');
  return stdout + stderr;
}
