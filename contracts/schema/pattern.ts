import { RE2JS } from 're2js';

/** Matching takes time in proportion to the text times the program, so the program is bounded too. */
const LARGEST_PROGRAM = 5000;
const LONGEST_PATTERN = 2000;

/** Compiles a user's regular expression for an engine that never backtracks. Throws if it cannot. */
export function compilePattern(pattern: string): RE2JS {
  if (pattern.length > LONGEST_PATTERN) throw new Error(`it has more than ${LONGEST_PATTERN} characters`);
  const compiled = RE2JS.compile(pattern);
  if (compiled.matcher('').programSize() > LARGEST_PROGRAM) throw new Error('it repeats too much');
  return compiled;
}
