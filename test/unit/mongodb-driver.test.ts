import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/varve-process.js';

/** The packages that are loaded with a module, before any of its code runs. */
function packagesLoadedBy(entry: string) {
  const [files, packages] = [new Set([join(ROOT, entry)]), new Set<string>()];
  for (const file of files) {
    for (const [, from] of readFileSync(file, 'utf8').matchAll(/^import (?!type )[^;]*?'([^']+)';/gm)) {
      if (from.startsWith('.')) files.add(join(dirname(file), from.replace(/\.js$/, '.ts')));
      else packages.add(from);
    }
  }
  return packages;
}

test('the MongoDB driver is loaded only through the module that its setting brings in', () => {
  const loads = ['cli/commands/serve.ts', 'cli/services.ts', 'cli/mongodb.ts'].map(packagesLoadedBy);
  expect(loads.map((packages) => packages.has('mongodb'))).toEqual([false, false, true]);
});
