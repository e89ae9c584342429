// Dates and times as plain parts, so that nothing depends on the machine's time zone.

export interface TimeParts {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** The digits after the point. */
  fraction: string;
  /** East of UTC. */
  offsetMinutes: number;
}

export const EPOCH: Readonly<TimeParts> = {
  year: 1970,
  month: 1,
  day: 1,
  hour: 0,
  minute: 0,
  second: 0,
  fraction: '',
  offsetMinutes: 0,
};

export const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

const MICROSECOND_DIGITS = 6;

/** January is 1. `name` is an English one, or the start of one. 0 if there is no such month. */
export function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return [4, 6, 9, 11].includes(month) ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export function exists({ year, month, day, hour, minute, second, offsetMinutes }: TimeParts): boolean {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return false;
  return hour < 24 && minute < 60 && second < 60 && Math.abs(offsetMinutes) < 24 * 60;
}

export function isFinerThanMicroseconds({ fraction }: TimeParts): boolean {
  return fraction.length > MICROSECOND_DIGITS && /[1-9]/.test(fraction.slice(MICROSECOND_DIGITS));
}

/** `Z`, `+03`, `-0330` or `+03:30`. NaN if there is no such offset. */
export function readOffset(zone: string | undefined): number {
  if (zone === undefined || /^z$/i.test(zone)) return 0;
  const minutes = Number(zone.slice(3).replace(':', ''));
  return minutes > 59 ? NaN : (zone.startsWith('-') ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + minutes);
}

export function inUtc(parts: TimeParts): TimeParts {
  if (parts.offsetMinutes === 0) return parts;
  const instant = new Date(0);
  instant.setUTCFullYear(parts.year, parts.month - 1, parts.day);
  instant.setUTCHours(parts.hour, parts.minute - parts.offsetMinutes);
  return {
    ...parts,
    year: instant.getUTCFullYear(),
    month: instant.getUTCMonth() + 1,
    day: instant.getUTCDate(),
    hour: instant.getUTCHours(),
    minute: instant.getUTCMinutes(),
    offsetMinutes: 0,
  };
}

export function spellMonth({ year, month }: TimeParts): string {
  return `${String(year).padStart(4, '0')}-${twoDigits(month)}`;
}

export function spellDate(parts: TimeParts): string {
  return `${spellMonth(parts)}-${twoDigits(parts.day)}`;
}

export function spellTime({ hour, minute, second, fraction }: TimeParts): string {
  const microseconds = fraction.slice(0, MICROSECOND_DIGITS).padEnd(MICROSECOND_DIGITS, '0');
  return `${twoDigits(hour)}:${twoDigits(minute)}:${twoDigits(second)}.${microseconds}`;
}

export function twoDigits(value: number): string {
  return value < 10 ? `0${value}` : String(value);
}
