import { readFileSync, statSync } from 'node:fs';
import { afterAll, beforeEach, inject, type ProvidedContext } from 'vitest';
import { cleanUp, logFiles } from './varve-process.js';

const LONGEST_EXCERPT = 8000;

const shared = inject('varve') as ProvidedContext['varve'] | undefined;
const allLogFiles = () => (shared ? [shared.logFile, ...logFiles] : logFiles);

beforeEach(({ onTestFailed }) => {
  const sizesBefore = new Map(allLogFiles().map((file) => [file, statSync(file).size]));
  onTestFailed(({ task }) => {
    const written = allLogFiles().map((file) => readFileSync(file).toString('utf8', sizesBefore.get(file)));
    const excerpt = written.join('').slice(-LONGEST_EXCERPT);
    if (excerpt) console.error(`Server log during "${task.name}":\n${excerpt}`);
  });
});

afterAll(cleanUp);
