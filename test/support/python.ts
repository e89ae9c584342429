import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent } from '../../cli/embedded/processes.js';
import { ROOT } from './varve-process.js';

const VENV = join(ROOT, '.venv');

export const pythonTool = (name: string) => join(VENV, 'bin', name);

/** Installs the Python tools that check Varve from outside. */
export function setup() {
  const [wanted, installed] = [join(ROOT, 'test/requirements.txt'), join(VENV, 'requirements.txt')];
  if (readIfPresent(installed) === readIfPresent(wanted)) return;
  execFileSync('python3', ['-m', 'venv', VENV], { stdio: 'inherit' });
  execFileSync(pythonTool('pip'), ['install', '--quiet', '--disable-pip-version-check', '-r', wanted], {
    stdio: 'inherit',
  });
  copyFileSync(wanted, installed);
}
