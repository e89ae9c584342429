import { execFileSync } from 'node:child_process';
import { ROOT } from './varve-process.js';

export function setup() {
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: ROOT, stdio: 'inherit' });
}
