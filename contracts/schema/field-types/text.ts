import { whyUnstorable } from '../../json/storable.js';
import { onlyFormats, Rejection, textOption, type FieldTypeRules } from './field-type.js';

const EMAIL = /^[^\s@]+@[^\s@.]+(?:\.[^\s@.]+)+$/;
const LONGEST_EMAIL = 320;
const URI = /^[a-z][a-z\d+.-]*:\S+$/i;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

export const STRING_FORMATS = new Map<string, { noun: string; test(text: string): boolean }>([
  ['email', { noun: 'an email address', test: (text) => text.length <= LONGEST_EMAIL && EMAIL.test(text) }],
  ['uri', { noun: 'a URI', test: (text) => URI.test(text) }],
  ['uuid', { noun: 'a UUID', test: (text) => UUID.test(text) }],
  ['binary', { noun: 'base64', test: (text) => text.length % 4 === 0 && BASE64.test(text) }],
]);

const NOT_A_STRING = new Rejection('must be a string');

export const stringType: FieldTypeRules = {
  whyNotFormat: onlyFormats(...STRING_FORMATS.keys()),
  reader(options, source) {
    const format = source === 'operand' ? undefined : STRING_FORMATS.get(textOption(options, 'format') ?? '');
    return (input) => {
      if (typeof input !== 'string') return NOT_A_STRING;
      const reason = whyUnstorable(input);
      if (reason) return new Rejection(reason);
      return !format || format.test(input) ? input : new Rejection(`must be ${format.noun}`);
    };
  },
  length: (value) => countCodePoints(value as string),
};

function countCodePoints(text: string): number {
  let count = text.length;
  for (let index = 0; index < text.length; index++) if ((text.charCodeAt(index) & 0xfc00) === 0xdc00) count--;
  return count;
}
