import type { Json, JsonObject } from '../../json/json.js';
import { compareNumeric, ExactNumber, isNumeric, toNumeric, type Numeric } from '../../json/numbers.js';
import { whyUnstorable } from '../../json/storable.js';
import { Rejection, textOption, type FieldTypeRules, type Source } from './field-type.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const LONGEST_NUMBER = 1000;
const SMALLEST_INTEGER = new ExactNumber('-9223372036854775808');
const LARGEST_INTEGER = new ExactNumber('9223372036854775807');
const LAST_YEAR = 9999;

const NOT_A_NUMBER = new Rejection('must be a finite number');
const NOT_AN_INTEGER = new Rejection('must be an integer');
const NOT_64_BITS = new Rejection('must be an integer that fits in 64 bits');
const NOT_A_YEAR = new Rejection(`must be a year from 0 to ${LAST_YEAR}`);

export const numberType = numericType(NOT_A_NUMBER, (value) => {
  const reason = whyUnstorable(value);
  return reason ? new Rejection(reason) : value;
});

export const integerType = numericType(NOT_AN_INTEGER, (value) => {
  if (typeof value === 'number') return Number.isInteger(value) ? value : NOT_AN_INTEGER;
  if (value.digits.includes('.')) return NOT_AN_INTEGER;
  const fits = compareNumeric(value, SMALLEST_INTEGER) >= 0 && compareNumeric(value, LARGEST_INTEGER) <= 0;
  return fits && !/e/i.test(value.digits) ? value : NOT_64_BITS;
});

export const yearType = numericType(NOT_A_YEAR, (value) =>
  typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= LAST_YEAR ? value : NOT_A_YEAR,
);

function numericType(notNumeric: Rejection, narrow: (value: Numeric) => Json | Rejection): FieldTypeRules {
  return {
    reader(options, source) {
      const readText = textReader(options, source);
      return (input) => {
        const value = typeof input === 'string' ? readText(input) : nativeNumber(input);
        return value === undefined ? notNumeric : narrow(value);
      };
    },
    compare: (left, right) => compareNumeric(left as Numeric, right as Numeric),
  };
}

function nativeNumber(input: Json): Numeric | undefined {
  if (typeof input !== 'number') return isNumeric(input) ? input : undefined;
  if (Math.abs(input) <= Number.MAX_SAFE_INTEGER) return input === 0 ? 0 : input;
  return Number.isFinite(input) ? toNumeric(input.toExponential()) : undefined;
}

function readPlain(text: string): Numeric | undefined {
  const trimmed = text.trim();
  return trimmed.length <= LONGEST_NUMBER && DECIMAL.test(trimmed) ? toNumeric(trimmed) : undefined;
}

function textReader(options: JsonObject, source: Source): (text: string) => Numeric | undefined {
  const decimalChar = textOption(options, 'decimalChar') || '.';
  const groupChar = textOption(options, 'groupChar');
  const bare = options.bareNumber !== false;
  if (decimalChar === '.' && !groupChar && bare) return readPlain;

  const readFormatted = (text: string): Numeric | undefined => {
    if (text.length > LONGEST_NUMBER) return undefined;
    let plain = bare ? text : withoutUnits(text, decimalChar);
    if (groupChar) plain = plain.replaceAll(groupChar, '');
    if (decimalChar === '.') return readPlain(plain);
    return plain.includes('.') ? undefined : readPlain(plain.replace(decimalChar, '.'));
  };
  return source === 'operand' ? (text) => readPlain(text) ?? readFormatted(text) : readFormatted;
}

/** `-$4.00 ` and `EUR -4` keep their sign, and `$.50` its point. */
function withoutUnits(text: string, decimalChar: string): string {
  const firstDigit = text.search(/\d/);
  if (firstDigit < 0) return '';
  let end = text.length;
  while (!/\d/.test(text.charAt(end - 1))) end--;
  const prefix = text.slice(0, firstDigit);
  const opensWithPoint = prefix.endsWith(decimalChar) && !/\p{L}$/u.test(prefix.slice(0, -decimalChar.length));
  return (/[-−]/.test(prefix) ? '-' : '') + (opensWithPoint ? decimalChar : '') + text.slice(firstDigit, end);
}
