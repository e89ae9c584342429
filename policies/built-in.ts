import { existsSync, readFileSync } from 'node:fs';
import type { ResourcePolicyBody } from '@cerbos/core';
import { parse } from 'yaml';
import { installable } from './installable.js';

function readBuiltIn(name: string): ResourcePolicyBody {
  // The compiler does not copy YAML, so a build reads it from the source folder.
  const beside = new URL(`./built-in/${name}.yaml`, import.meta.url);
  const file = existsSync(beside) ? beside : new URL(`../../policies/built-in/${name}.yaml`, import.meta.url);
  const { resourcePolicy } = parse(readFileSync(file, 'utf8')) as { resourcePolicy: ResourcePolicyBody };
  return installable(`varve_${resourcePolicy.resource}`, resourcePolicy.rules);
}

export const TENANT_POLICY = readBuiltIn('tenant');
export const CONTENT_POLICY = readBuiltIn('content');
