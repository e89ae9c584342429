import type { Json } from '../../json/json.js';
import {
  EPOCH,
  exists,
  inUtc,
  isFinerThanMicroseconds,
  readOffset,
  spellDate,
  spellMonth,
  spellTime,
  type TimeParts,
} from './calendar.js';
import { Rejection, textOption, type FieldTypeRules } from './field-type.js';
import { patternReader, whyNotPattern, type PartsReader } from './strptime.js';

const DATE = String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)`;
// A space stands for `+`, which is what an offset becomes in a query string that was not encoded.
const ZONE = String.raw`(?<zone>Z|[-+ ]\d\d(?::?\d\d)?)?`;
const TIME = String.raw`(?<hour>\d\d):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,30}))?)?${ZONE}`;

// What `any` tries, in order. A slashed date is read month first wherever that is possible.
const ANY_DATE = [
  ...['%Y-%m-%d', '%Y/%m/%d', '%Y%m%d', '%m/%d/%Y', '%d/%m/%Y', '%d.%m.%Y'],
  ...['%d %b %Y', '%d-%b-%Y', '%b %d, %Y', '%b %d %Y', '%a, %d %b %Y'],
];
const ANY_TIME = ['%H:%M:%S', '%H:%M', '%I:%M:%S %p', '%I:%M %p', '%I:%M%p', '%I %p', '%H:%M:%S %z', '%H:%M:%S %Z'];
const ANY_DATETIME = ANY_DATE.flatMap((date) => [...ANY_TIME.map((time) => `${date} ${time}`), date]);

const TOO_FINE = new Rejection('must not be finer than a microsecond');

interface Temporal {
  noun: string;
  example: string;
  iso: string;
  anyFormats: readonly string[];
  /** Undefined if the moment is out of range. */
  spell: (parts: TimeParts) => string | undefined;
}

export const dateType = temporalType({
  noun: 'a date',
  example: '2024-01-31',
  iso: DATE,
  anyFormats: ANY_DATE,
  spell: spellDate,
});

export const yearMonthType = temporalType({
  noun: 'a year and month',
  example: '2024-01',
  iso: String.raw`(?<year>\d{4})-(?<month>\d\d)`,
  anyFormats: ['%Y/%m', '%m/%Y', '%b %Y'],
  spell: spellMonth,
});

export const timeType: FieldTypeRules = {
  ...temporalType({
    noun: 'a time',
    example: '08:30:00',
    iso: TIME,
    anyFormats: ANY_TIME,
    spell: (parts) => spellTime(inUtc(parts)),
  }),
  present: (value) => withoutSpareZeros(value, '08:30:00'.length, ''),
};

export const datetimeType: FieldTypeRules = {
  ...temporalType({
    noun: 'a date and time',
    example: '2024-01-31T08:30:00Z',
    iso: `${DATE}(?:[T ]${TIME})?`,
    anyFormats: ANY_DATETIME,
    spell(parts) {
      const utc = inUtc(parts);
      return exists(utc) ? `${spellDate(utc)}T${spellTime(utc)}Z` : undefined;
    },
  }),
  present: (value) => withoutSpareZeros(value, '2024-01-31T08:30:00'.length, 'Z'),
};

function temporalType({ noun, example, iso, anyFormats, spell }: Temporal): FieldTypeRules {
  const readIso = isoReader(iso);
  return {
    whyNotFormat: (format) => (format === 'any' ? undefined : whyNotPattern(format)),
    reader(options, source) {
      const format = textOption(options, 'format') ?? 'default';
      const own = format === 'default' || format === 'any' ? undefined : format;
      const others = (format === 'any' ? anyFormats : own ? [own] : []).map(patternReader);
      const readers = source === 'cell' && own ? [...others, readIso] : [readIso, ...others];
      const rejection = new Rejection(`must be ${noun} ${own ? `in the format ${own}` : `such as ${example}`}`);
      return (input) => {
        if (typeof input !== 'string') return rejection;
        const text = input.trim();
        for (const read of readers) {
          const parts = read(text);
          if (parts && exists(parts)) return isFinerThanMicroseconds(parts) ? TOO_FINE : (spell(parts) ?? rejection);
        }
        return rejection;
      };
    },
    compare: (left, right) => (left === right ? 0 : (left as string) < (right as string) ? -1 : 1),
  };
}

function isoReader(pattern: string): PartsReader {
  const expression = new RegExp(`^${pattern}$`, 'i');
  return (text) => {
    const groups = expression.exec(text)?.groups;
    if (!groups) return undefined;
    return {
      year: Number(groups.year ?? EPOCH.year),
      month: Number(groups.month ?? 1),
      day: Number(groups.day ?? 1),
      hour: Number(groups.hour ?? 0),
      minute: Number(groups.minute ?? 0),
      second: Number(groups.second ?? 0),
      fraction: groups.fraction ?? '',
      offsetMinutes: readOffset(groups.zone),
    };
  };
}

/** Leaves alone whatever is not in stored form, such as a value from before the field had this type. */
function withoutSpareZeros(value: Json, point: number, suffix: string): Json {
  let end = point + '.000000'.length;
  if (typeof value !== 'string' || value.length !== end + suffix.length || value[point] !== '.') return value;
  if (value[point - 3] !== ':' || !value.endsWith(suffix)) return value;
  while (value[end - 1] === '0') end--;
  return value.slice(0, end === point + 1 ? point : end) + suffix;
}
