// The `%d.%m.%Y` patterns of Table Schema. Date libraries have other tokens, stop at milliseconds or use the local zone.
import { daysInMonth, EPOCH, monthNamed, MONTHS, readOffset, type TimeParts } from './calendar.js';

export type PartsReader = (text: string) => TimeParts | undefined;

type Draft = TimeParts & { afternoon?: boolean; twelveHour?: boolean; dayOfYear?: number };
type Directive = [pattern: string, read: (text: string) => Partial<Draft>];

const WEEKDAYS = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');
const LONGEST_TEXT = 100;

const MONTH_NAME: Directive = [namePattern(MONTHS), (text) => ({ month: monthNamed(text) })];
const WEEKDAY_NAME: Directive = [namePattern(WEEKDAYS), () => ({})];
const DAY: Directive = ['3[01]|[12]\\d|0?[1-9]', (text) => ({ day: Number(text) })];

const DIRECTIVES: Record<string, Directive> = {
  Y: ['\\d{4}', (text) => ({ year: Number(text) })],
  y: ['\\d\\d', (text) => ({ year: Number(text) + (Number(text) < 69 ? 2000 : 1900) })],
  m: ['1[0-2]|0?[1-9]', (text) => ({ month: Number(text) })],
  b: MONTH_NAME,
  B: MONTH_NAME,
  d: DAY,
  e: DAY,
  j: ['\\d{1,3}', (text) => ({ dayOfYear: Number(text) })],
  a: WEEKDAY_NAME,
  A: WEEKDAY_NAME,
  H: ['2[0-3]|[01]?\\d', (text) => ({ hour: Number(text) })],
  I: ['1[0-2]|0?[1-9]', (text) => ({ hour: Number(text), twelveHour: true })],
  p: ['[ap]m', (text) => ({ afternoon: text.toLowerCase() === 'pm' })],
  M: ['[0-5]?\\d', (text) => ({ minute: Number(text) })],
  S: ['[0-5]?\\d', (text) => ({ second: Number(text) })],
  f: ['\\d{1,9}', (text) => ({ fraction: text })],
  z: ['Z|[+-]\\d\\d(?::?\\d\\d)?', (text) => ({ offsetMinutes: readOffset(text) })],
  Z: ['UTC|GMT|Z', () => ({})],
};

const SHORTHANDS: Record<string, string> = { F: '%Y-%m-%d', T: '%H:%M:%S', R: '%H:%M', D: '%m/%d/%y' };
const TOKEN = /%-?.?|\s+|[^]/g;

function namePattern(names: readonly string[]): string {
  return names.map((name) => `${name}|${name.slice(0, 3)}`).join('|');
}

function tokensOf(format: string): string[] {
  const tokens = format.replace(/^fmt:/, '').match(TOKEN) ?? [];
  return tokens.flatMap((token) => {
    const shorthand = token.startsWith('%') ? SHORTHANDS[token.slice(1)] : undefined;
    return shorthand ? tokensOf(shorthand) : token.replace('%-', '%');
  });
}

export function whyNotPattern(format: string): string | undefined {
  if (format.length > LONGEST_TEXT) return `must have at most ${LONGEST_TEXT} characters`;
  const directives = tokensOf(format).filter((token) => token.startsWith('%') && token !== '%%');
  if (directives.length === 0) return 'must be default, any or a pattern such as %d/%m/%Y';
  const unknown = directives.find((token) => !DIRECTIVES[token.slice(1)]);
  if (unknown) return `has the unknown directive ${unknown}`;
  // Without repeats the expression that is built from it cannot backtrack for long.
  return new Set(directives).size < directives.length ? 'repeats a directive' : undefined;
}

export function patternReader(format: string): PartsReader {
  const directives: Directive[] = [];
  const pieces = tokensOf(format).map((token) => {
    const directive = token.startsWith('%') ? DIRECTIVES[token.slice(1)] : undefined;
    if (!directive) return /^\s/.test(token) ? '\\s+' : token.charAt(0).replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
    directives.push(directive);
    return `(${directive[0]})`;
  });
  const expression = new RegExp(`^${pieces.join('')}$`, 'i');
  return (text) => {
    const match = text.length <= LONGEST_TEXT ? expression.exec(text) : null;
    if (!match) return undefined;
    const draft: Draft = { ...EPOCH, year: 1900 };
    directives.forEach(([, read], index) => Object.assign(draft, read(match[index + 1] ?? '')));
    return settle(draft);
  };
}

function settle(draft: Draft): TimeParts {
  if (draft.twelveHour) draft.hour = (draft.hour % 12) + (draft.afternoon ? 12 : 0);
  if (draft.dayOfYear === undefined) return draft;
  let [month, day] = [1, draft.dayOfYear];
  while (month < 12 && day > daysInMonth(draft.year, month)) day -= daysInMonth(draft.year, month++);
  return { ...draft, month, day };
}
