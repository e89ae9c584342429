// Order, case and patterns of text. Stores are told exactly which letters to fold, so no server's locale has a say.
import type { TextTest } from './filter.js';

const LAST_CASED_LETTER = 0x1e943;

/** Orders by code point. `<` orders by UTF-16 unit, which puts emoji before U+E000…U+FFFF. */
export function compareText(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  let index = 0;
  while (index < shared && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return Math.sign((left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1));
}

/** One letter for one letter, whatever its neighbours: `Σ`, `σ` and `ς` are the same, but `ß` is not `ss`. */
export function foldCase(text: string): string {
  return text.replace(/[A-Z]|[^\0-\x7f]/gu, foldLetter);
}

function foldLetter(letter: string): string {
  const [upper = letter, expansion] = letter.toUpperCase();
  const [lower = letter] = (expansion === undefined ? upper : letter).toLowerCase();
  return lower;
}

let variantsByLetter: Map<string, string[]> | undefined;

/** The other letters that fold to this folded one. */
export function caseVariants(folded: string): readonly string[] {
  if (!variantsByLetter) {
    variantsByLetter = new Map();
    for (let code = 0; code <= LAST_CASED_LETTER; code++) {
      const letter = String.fromCodePoint(code);
      if (!/\p{Changes_When_Casemapped}/u.test(letter)) continue;
      const target = foldLetter(letter);
      if (target !== letter) variantsByLetter.set(target, [...(variantsByLetter.get(target) ?? []), letter]);
    }
  }
  return variantsByLetter.get(folded) ?? [];
}

export const ANY_RUN = Symbol('%');
export const ANY_CHARACTER = Symbol('_');
export type PatternPart = string | typeof ANY_RUN | typeof ANY_CHARACTER;

/** Any text test as a pattern over the whole text. In `like`, a backslash makes the next character literal. */
export function patternOf(test: TextTest, text: string): PatternPart[] {
  if (test === 'like') {
    return (text.match(/\\.|./gsu) ?? []).map((part) =>
      part === '%' ? ANY_RUN : part === '_' ? ANY_CHARACTER : part.replace(/^\\(?=.)/s, ''),
    );
  }
  const pattern: PatternPart[] = Array.from(text);
  if (test === 'contains' || test === 'endsWith') pattern.unshift(ANY_RUN);
  if (test === 'contains' || test === 'startsWith') pattern.push(ANY_RUN);
  return pattern;
}

export function passesTextTest(subject: string, test: TextTest, text: string): boolean {
  switch (test) {
    case 'equals':
      return subject === text;
    case 'contains':
      return subject.includes(text);
    case 'startsWith':
      return subject.startsWith(text);
    case 'endsWith':
      return subject.endsWith(text);
    case 'like':
      return fitsPattern(Array.from(subject), patternOf(test, text));
  }
}

/** Goes back only to the latest `%`, so no pattern takes exponential time. */
function fitsPattern(characters: readonly string[], pattern: readonly PatternPart[]): boolean {
  let part = 0;
  let retry: { part: number; index: number } | undefined;
  for (let index = 0; index < characters.length;) {
    if (pattern[part] === ANY_RUN) {
      retry = { part: ++part, index };
    } else if (pattern[part] === ANY_CHARACTER || pattern[part] === characters[index]) {
      part++;
      index++;
    } else if (retry) {
      part = retry.part;
      index = ++retry.index;
    } else {
      return false;
    }
  }
  return pattern.slice(part).every((rest) => rest === ANY_RUN);
}
