// Cerbos stores a policy that does not compile, and then fails to start. So its compiler sees every test beforehand.
import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Match } from '@cerbos/core';
import type { PolicyDefinition } from '../contracts/access/policies.js';
import { invalid, messageOf, unavailable, type Problem } from '../contracts/errors.js';
import { findCerbosBinary } from '../platform/cerbos-binary.js';
import type { Settings } from '../platform/settings.js';
import { expandCondition } from './cel/condition.js';
import { ConditionError } from './cel/expression.js';
import { knownToBe } from './cel/match.js';

export const INVALID_POLICY = 'The policy is invalid';
const DOES_NOT_COMPILE = 3;
const TIMEOUT_MS = 20_000;

interface Report {
  compileErrors?: { errors: { description: string; position?: { path?: string } }[] };
}

/** Refuses with 400, and the compiler's message, unless every condition compiles and is true or false. */
export async function requireCompiles(definitions: readonly PolicyDefinition[], settings: Settings): Promise<void> {
  const conditions = definitions.flatMap((definition) =>
    conditionsOf(definition, definitions.length > 1 ? `${definition.name}: ` : ''),
  );
  if (conditions.length === 0) return;
  const rules = conditions.map(({ match }) => ({
    actions: ['*'],
    roles: ['*'],
    effect: 'EFFECT_ALLOW',
    condition: { match },
  }));
  const failure = await runCompiler({ resource: 'candidate', version: 'default', rules }, settings);
  if (failure === undefined) return;

  const problems = new Map<string | undefined, Problem>();
  for (const { description, position } of (JSON.parse(failure) as Report).compileErrors?.errors ?? []) {
    const field = conditions[Number(/rules\[(\d+)\]/.exec(position?.path ?? '')?.[1])]?.field;
    if (!problems.has(field)) problems.set(field, { field, message: description });
  }
  throw invalid(problems.size > 0 ? [...problems.values()] : [{ message: failure }], INVALID_POLICY);
}

function conditionsOf(definition: PolicyDefinition, prefix: string): { field: string; match: Match }[] {
  const [key, clauses] = 'rules' in definition ? ['rules', definition.rules] : ['definitions', definition.definitions];
  const written = [
    ...Object.keys(definition.variables ?? {}).map((name) => ({
      field: `${prefix}variables.${name}`,
      condition: { match: { expr: `dyn(V[${JSON.stringify(name)}]) != null` } },
    })),
    ...clauses.map(({ condition }, index) => ({ field: `${prefix}${key}.${index}.condition`, condition })),
  ];
  return written.flatMap(({ field, condition }) => {
    if (!condition) return [];
    try {
      const expression = expandCondition(condition, definition);
      const of = [true, false].map((outcome) => knownToBe(outcome, expression, (test) => ({ test })));
      return [{ field, match: { any: { of } } }];
    } catch (error) {
      throw error instanceof ConditionError ? invalid([{ field, message: error.message }], INVALID_POLICY) : error;
    }
  });
}

/** The compiler's report, if it finds a fault. */
async function runCompiler(resourcePolicy: object, settings: Settings): Promise<string | undefined> {
  const folder = await mkdtemp(join(tmpdir(), 'varve-policy-'));
  try {
    const policy = { apiVersion: 'api.cerbos.dev/v1', resourcePolicy };
    await writeFile(join(folder, 'candidate.json'), JSON.stringify(policy, null, 1));
    const options = { timeout: TIMEOUT_MS, maxBuffer: 64 * 1024 * 1024, env: { CERBOS_NO_TELEMETRY: '1' } };
    const args = ['compile', '--skip-tests', '--output=json', '--no-color', folder];
    return await new Promise((resolve, reject: (error: Error) => void) => {
      execFile(findCerbosBinary(settings), args, options, (error, report) => {
        if (!error || error.code === DOES_NOT_COMPILE) resolve(error ? report : undefined);
        else reject(error);
      });
    });
  } catch (error) {
    throw unavailable(`Cerbos's compiler could not check the policy: ${messageOf(error)}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
