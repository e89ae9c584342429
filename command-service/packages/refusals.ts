import type { z } from 'zod';
import { describeProblem, Refusal } from '../../contracts/errors.js';
import { parseWith } from '../../platform/http/input.js';

export const INVALID_PACKAGE = 'Invalid export package';
export const INVALID_STRUCTURE = 'Package validation failed';
const INVALID_DATA = 'Data validation failed';

const MOST_FAULTS = 100;
const LONGEST_FAULT = 1000;

export interface Fault {
  module: string;
  message: string;
}

/** Clients look for the causes in two places: `errors` by module, and `error.errors`. */
export function dataRefusal(all: readonly Fault[], title = INVALID_DATA): Refusal {
  const problems = all
    .slice(0, MOST_FAULTS)
    .map(({ module, message }) => ({ field: module, message: message.slice(0, LONGEST_FAULT) }));
  const errors = problems.map(({ message }) => message);
  const body = {
    data: null,
    detail: errors.join('; '),
    error: { code: 'PKG_VALIDATION_FAILED', message: title, errors },
  };
  return new Refusal(400, 'VALIDATION_ERROR', title, { problems, body });
}

export function checksumRefusal(details: { file: string; expected: string | null; actual: string }): Refusal {
  const message = 'Checksum verification failed';
  return new Refusal(400, 'VALIDATION_ERROR', message, {
    problems: [{ field: 'checksum', message: `'${details.file}' does not match its checksum in the manifest` }],
    body: { data: null, error: { code: 'PKG_CHECKSUM_MISMATCH', message, details } },
  });
}

/** Collects what is wrong with a package, so that one answer can name it all. */
export class Faults {
  private readonly found: Fault[] = [];

  add(module: string, message: string): void {
    this.found.push({ module, message });
  }

  /** Undefined if the work is refused. `place` begins each message. */
  attempt<T>(module: string, place: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.addRefusal(module, place, error);
      return undefined;
    }
  }

  parse<T>(module: string, place: string, schema: z.ZodType<T>, json: unknown): T | undefined {
    return this.attempt(module, place, () => parseWith(schema, json, 'key'));
  }

  addRefusal(module: string, place: string, error: unknown): void {
    if (!(error instanceof Refusal) || error.status >= 500) throw error;
    const missing = module === 'frontend_workers' ? 'missing' : 'Missing';
    const { problems = [] } = error.details;
    for (const problem of problems.length > 0 ? problems : [{ message: error.message }]) {
      const { field, message } = problem;
      this.add(
        module,
        `${place}: ${message === 'is required' ? `${missing} required field '${field ?? ''}'` : describeProblem(problem)}`,
      );
    }
    if (this.found.length >= MOST_FAULTS) this.refuseIfAny();
  }

  refuseIfAny(title?: string): void {
    if (this.found.length === 0) return;
    const ofArchives = this.found.every(({ module }) => module === 'frontend_workers' || module === 'storage');
    throw dataRefusal(this.found, title ?? (ofArchives ? INVALID_STRUCTURE : INVALID_DATA));
  }
}
