import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';

// The project's own configuration, less the type information, which these imaginary files do not have.
const eslint = new ESLint({
  overrideConfig: typescript.configs.disableTypeChecked as ESLint.Options['overrideConfig'],
});

async function complaints(filePath, code) {
  const [result] = await eslint.lintText(code, { filePath });
  expect(result!.fatalErrorCount).toBe(0);
  return result!.messages.filter(({ ruleId }) => ruleId === 'varve/layers').map(({ message }) => message);
}

test.each([
  ['query-service/a/b.ts', `import { x } from '../../command-service/x.js';`, 'query-service', 'command-service'],
  ['contracts/a.ts', `import type { X } from '../platform/x.js';`, 'contracts', 'platform'],
  ['platform/a.ts', `export * from './b/../../storage/x.js';`, 'platform', 'storage'],
  ['storage/a.ts', `export { x } from '../policies/x.js';`, 'storage', 'policies'],
  ['projection-workers/a.ts', `await import('../cli/main.js');`, 'projection-workers', 'cli'],
  ['policies/a.ts', `export type X = import('../event-log/x.js').X;`, 'policies', 'event-log'],
  ['client/a.ts', `import { x } from '../contracts/x.js';`, 'client', 'contracts'],
  ['cli/a.ts', `import '../test/support/api.js';`, 'cli', 'test'],
])('%s may not say %s', async (file, code, from, to) => {
  expect(await complaints(file, code)).toEqual([`${from}/ may not import from ${to}/.`]);
});

test.each([
  ['query-service/a.ts', `import '../storage/x.js';`],
  ['contracts/a/b.ts', `import '../platform/x.js'; import 'zod';`],
  ['client/a.ts', `import type { X } from '../contracts/x.js';`],
  ['cli/a.ts', `import '../command-service/x.js';`],
])('%s may say %s', async (file, code) => {
  expect(await complaints(file, code)).toEqual([]);
});
