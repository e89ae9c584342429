import type { Json } from '../../json/json.js';
import { isNumeric } from '../../json/numbers.js';
import { Rejection, type FieldTypeRules } from './field-type.js';

const TRUE_VALUES = ['true', 'True', 'TRUE', '1'];
const FALSE_VALUES = ['false', 'False', 'FALSE', '0'];

export const booleanType: FieldTypeRules = {
  reader({ trueValues, falseValues }, source) {
    const meanings = new Map<Json, boolean>();
    const learn = (words: readonly Json[], meaning: boolean): void =>
      words.forEach((word) => meanings.set(isNumeric(word) ? String(word) : word, meaning));
    if (source === 'operand') {
      learn(TRUE_VALUES, true);
      learn(FALSE_VALUES, false);
    }
    learn(Array.isArray(trueValues) ? trueValues : TRUE_VALUES, true);
    learn(Array.isArray(falseValues) ? falseValues : FALSE_VALUES, false);
    const own = [trueValues, falseValues].flatMap((words) => (Array.isArray(words) ? words : []));
    const rejection = new Rejection(
      `must be true or false${own.length > 0 ? `, or one of ${JSON.stringify(own)}` : ''}`,
    );
    return (input) => (typeof input === 'boolean' ? input : (meanings.get(input) ?? rejection));
  },
};
