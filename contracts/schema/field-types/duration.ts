import type { Json } from '../../json/json.js';
import { Rejection, type FieldTypeRules } from './field-type.js';

const part = (unit: string): string => String.raw`(?:(\d{1,15}(?:\.\d{1,9})?)${unit})?`;
const DURATION = new RegExp(
  `^-?P(?!$)${['Y', 'M', 'W', 'D'].map(part).join('')}(?:T(?!$)${['H', 'M', 'S'].map(part).join('')})?$`,
);

const DAY = 86_400;
// A year and a month have their mean length in the Gregorian calendar.
const SECONDS_IN_UNIT = [365.2425 * DAY, 30.436875 * DAY, 7 * DAY, DAY, 3600, 60, 1];

const NOT_A_DURATION = new Rejection('must be an ISO 8601 duration such as P1DT2H');

export const durationType: FieldTypeRules = {
  reader: () => (input) => (typeof input === 'string' && DURATION.test(input) ? input : NOT_A_DURATION),
  compare: (left, right) => Math.sign(secondsIn(left) - secondsIn(right)),
};

function secondsIn(value: Json): number {
  const text = value as string;
  const amounts = DURATION.exec(text) ?? [];
  const seconds = SECONDS_IN_UNIT.reduce((sum, unit, index) => sum + unit * Number(amounts[index + 1] ?? 0), 0);
  return text.startsWith('-') ? -seconds : seconds;
}
