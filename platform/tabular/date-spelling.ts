import { monthNamed, twoDigits } from '../../contracts/schema/field-types/calendar.js';

export type DateOrder = 'dmy' | 'mdy';

const YEAR_FIRST = /^(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)(?<rest>\D.*)?$/;
const YEAR_LAST = /^(?<first>\d\d?)([-/.]) ?(?<second>\d\d?)\2 ?(?<year>\d{4})(?<rest>\D.*)?$/;
const DAY_AND_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?<name>[a-z]{3,9})\.?,?[- ](?<year>\d{4})(?<rest>\D.*)?$/i;
const NAME_AND_DAY = /^(?<name>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})(?<rest>\D.*)?$/i;
const TIME =
  /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(?:([ap])\.?m\.?)?\s?(?:(Z|UTC|GMT)|([+-]\d\d)(?::?(\d\d))?)?$/i;

/** A date, and the time after it if there is one, in ISO 8601. */
export interface Moment {
  date: string;
  time?: string;
}

/** Reads the usual spellings that have a four-digit year. Whether the day exists is left to the field's type. */
export function respellMoment(text: string, order: DateOrder): Moment | undefined {
  const parts = (YEAR_FIRST.exec(text) ?? YEAR_LAST.exec(text) ?? DAY_AND_NAME.exec(text) ?? NAME_AND_DAY.exec(text))
    ?.groups;
  if (!parts) return undefined;
  const [first, second] = order === 'dmy' ? [parts.first, parts.second] : [parts.second, parts.first];
  const month = parts.name ? monthNamed(parts.name) : Number(parts.month ?? second);
  if (month < 1 || month > 12) return undefined;
  const date = `${parts.year}-${twoDigits(month)}-${twoDigits(Number(parts.day ?? first))}`;
  if (parts.rest === undefined) return { date };
  const time = respellTime(parts.rest.replace(/^(?:T|,?\s+)/i, ''));
  return time === undefined ? undefined : { date, time };
}

export function respellTime(text: string): string | undefined {
  const [, hours, minutes, seconds = '00', fraction, half, utc, offsetHours, offsetMinutes = '00'] =
    TIME.exec(text) ?? [];
  if (hours === undefined || (half && Number(hours) > 12)) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  const zone = utc ? 'Z' : offsetHours ? `${offsetHours}:${offsetMinutes}` : '';
  return `${twoDigits(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ''}${zone}`;
}

/** The order that the text proves, or `either` if the two give different days, as for `03/04/2026`. */
export function dateOrderOf(text: string): DateOrder | 'either' | undefined {
  const parts = YEAR_LAST.exec(text)?.groups;
  const [first, second] = [Number(parts?.first), Number(parts?.second)];
  if (!parts || first === second || (first > 12 && second > 12)) return undefined;
  return first > 12 ? 'dmy' : second > 12 ? 'mdy' : 'either';
}
