import { BSONRegExp } from 'mongodb';
import type { TextTest } from '../../contracts/filters/filter.js';
import { ANY_CHARACTER, ANY_RUN, caseVariants, foldCase, patternOf } from '../../contracts/filters/text.js';
import { BeyondMongo } from './operands.js';

/** A compiled pattern may have 64 kB, and a class of letters takes over 30 bytes of them. */
const LONGEST_TEXT = 1000;

/** Each letter's other cases are spelled out, since the `i` flag has its own idea of them. */
export function regexOf(test: TextTest, text: string, ignoreCase: boolean): BSONRegExp {
  if (text.length > LONGEST_TEXT) throw new BeyondMongo('The text is too long for a pattern');
  const pieces = [''];
  for (const part of patternOf(test, ignoreCase ? foldCase(text) : text)) {
    if (part === ANY_RUN) pieces.push('');
    else pieces.push((pieces.pop() ?? '') + (part === ANY_CHARACTER ? '.' : letterPattern(part, ignoreCase)));
  }
  const [first = '', ...middle] = pieces;
  const last = middle.pop();
  if (last === undefined) return new BSONRegExp(`^${first}\\z`, 's');
  const [only] = middle;
  if (first === '' && last === '' && middle.length === 1) return new BSONRegExp(only ?? '', 's');
  // Each piece is taken at its earliest place and never given back, so no pattern takes exponential time.
  const between = middle.map((piece) => `(?>.*?${piece})`).join('');
  return new BSONRegExp(`^${first}${between}${last && `.*${last}\\z`}`, 's');
}

function letterPattern(letter: string, ignoreCase: boolean): string {
  const variants = ignoreCase ? caseVariants(letter) : [];
  if (variants.length > 0) return `[${letter}${variants.join('')}]`;
  return letter === '\0' ? '\\x00' : letter.replace(/[!-/:-@[-^`{-~]/, '\\$&');
}
