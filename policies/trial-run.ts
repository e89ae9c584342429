// Runs Cerbos's compiler, and a test of its own, on expressions in a temporary folder.
import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, unavailable } from '../contracts/errors.js';
import { findCerbosBinary } from '../platform/cerbos-binary.js';
import type { Settings } from '../platform/settings.js';

const EXIT_CODES = { doesNotCompile: 3, testFailed: 4 };
const TIMEOUT_MS = 20_000;

interface Report {
  compileErrors?: { errors: { description: string; position?: { path?: string } }[] };
  suites?: {
    testCases?: { name: string; principals: { resources: { actions: { details: { result: string } }[] }[] }[] }[];
  }[];
}

/** What is wrong with each expression, if anything. */
export async function faultsOf(expressions: readonly string[], settings: Settings): Promise<(string | undefined)[]> {
  const output = await runCompiler(filesFor(expressions), settings);
  const faults: (string | undefined)[] = expressions.map(() => undefined);
  if (output === undefined) return faults;

  const { compileErrors, suites } = JSON.parse(output) as Report;
  for (const { description, position } of compileErrors?.errors ?? []) {
    faults[Number(/rules\[(\d+)\]/.exec(position?.path ?? '')?.[1] ?? 0)] ??= description;
  }
  for (const { name, principals } of suites?.[0]?.testCases ?? []) {
    if (principals[0]?.resources[0]?.actions[0]?.details.result === 'RESULT_PASSED') continue;
    faults[Number(name)] = `\`${expressions[Number(name)]}\` holds a constant that cannot be converted or compiled`;
  }
  return faults.some(Boolean) ? faults : expressions.map(() => output);
}

/**
 * An expression such as `int("x")` compiles, but makes Cerbos skip its whole rule, a DENY included. So each stands in a
 * rule that must allow whatever the expression comes to.
 */
function filesFor(expressions: readonly string[]): Record<string, object> {
  const names = expressions.map((_, index) => String(index));
  const rules = expressions.map((expr, index) => ({
    actions: [names[index]],
    roles: ['*'],
    effect: 'EFFECT_ALLOW',
    condition: { match: { any: { of: [{ expr }, { expr: 'true' }] } } },
  }));
  return {
    'trial.json': { apiVersion: 'api.cerbos.dev/v1', resourcePolicy: { resource: 'trial', version: 'default', rules } },
    'trial_test.json': {
      name: 'trial',
      // Cerbos fails a test that reads the clock, unless it is told the time.
      options: { now: new Date().toISOString() },
      principals: { someone: { id: 'someone', roles: ['user'] } },
      resources: { something: { id: 'something', kind: 'trial' } },
      tests: names.map((name) => ({
        name,
        input: { principals: ['someone'], resources: ['something'], actions: [name] },
        expected: [{ principal: 'someone', resource: 'something', actions: { [name]: 'EFFECT_ALLOW' } }],
      })),
    },
  };
}

/** The compiler's report, if it finds a fault. */
async function runCompiler(files: Record<string, object>, settings: Settings): Promise<string | undefined> {
  const folder = await mkdtemp(join(tmpdir(), 'varve-policy-'));
  try {
    for (const [name, content] of Object.entries(files))
      await writeFile(join(folder, name), JSON.stringify(content, null, 1));
    const options = { timeout: TIMEOUT_MS, maxBuffer: 64 * 1024 * 1024, env: { CERBOS_NO_TELEMETRY: '1' } };
    const args = ['compile', '--output=json', '--no-color', folder];
    return await new Promise((resolve, reject) => {
      execFile(findCerbosBinary(settings), args, options, (error, report) => {
        if (!error || Object.values(EXIT_CODES).includes(Number(error.code))) resolve(error ? report : undefined);
        else reject(new Error(error.message));
      });
    });
  } catch (error) {
    throw unavailable(`Cerbos's compiler could not check the policy: ${messageOf(error)}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
