// A user's regular expression. The engine never backtracks, but its worst case is still the text times the program.
import { RE2JS } from 're2js';

const LONGEST_PATTERN = 2000;
const LARGEST_PROGRAM = 5000;
/** For one text. The slowest patterns take about a second for this many. */
const MOST_STEPS = 20_000_000;
/** Several times what an ordinary pattern needs, so that only a pathological one runs up a debt. */
const ALLOWED_MS = { perText: 0.05, perCharacter: 0.0003 };
const MOST_DEBT_MS = 1500;
/** A pause this long between two texts means that others have had their turn. */
const PAUSE_MS = 250;

export class TooCostly extends RangeError {}

export class Pattern {
  private readonly compiled: RE2JS;
  private readonly programSize: number;
  private debt = 0;
  private lastEnded = 0;

  /** Throws if the pattern is not valid. */
  constructor(source: string) {
    if (source.length > LONGEST_PATTERN) throw new Error(`it has more than ${LONGEST_PATTERN} characters`);
    this.compiled = RE2JS.compile(source);
    this.programSize = this.compiled.matcher('').programSize();
    if (this.programSize > LARGEST_PROGRAM) throw new Error('it repeats too much');
  }

  /** Throws `TooCostly` rather than stall on one text, or on a long run of them. */
  test(text: string, extent: 'whole' | 'anywhere'): boolean {
    const began = performance.now();
    if (began - this.lastEnded > PAUSE_MS) this.debt = 0;
    this.lastEnded = began;
    if (this.debt > MOST_DEBT_MS || text.length * this.programSize > MOST_STEPS) throw new TooCostly();
    const found = extent === 'whole' ? this.compiled.matches(text) : this.compiled.test(text);
    this.lastEnded = performance.now();
    const allowed = ALLOWED_MS.perText + ALLOWED_MS.perCharacter * text.length;
    // No one text can use the debt up, since the process may simply have been kept waiting.
    this.debt = Math.max(0, this.debt + Math.min(this.lastEnded - began - allowed, MOST_DEBT_MS / 3));
    return found;
  }
}
