// The `jsonSchema` constraint, held to work in proportion to the value whatever the schema says.
import { Ajv, type Options } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { RE2JS } from 're2js';
import { canonicalJson, isJsonObject, type Json, type JsonObject } from '../json/json.js';
import { ExactNumber } from '../json/numbers.js';
import { Rejection } from './field-types/field-type.js';
import { datetimeType, dateType, timeType } from './field-types/temporal.js';
import { STRING_FORMATS } from './field-types/text.js';
import { Pattern } from './pattern.js';

const STEP = 'varve:step';
/** References that refer to each other can make a short schema take exponential time. */
const MOST_REFERENCES_FOLLOWED = 200_000;

const linearRegExp = Object.assign(
  (pattern: string) => {
    const compiled = new Pattern(RE2JS.translateRegExp(pattern));
    // Ajv tells its patterns apart by their text.
    return { test: (text: string) => compiled.test(text, 'anywhere'), toString: () => pattern };
  },
  { code: 'linearRegExp' },
);

const FORMATS: Options['formats'] = Object.fromEntries([
  ...[...STRING_FORMATS].map(([name, format]) => [name, (text: string) => format.test(text)] as const),
  ...Object.entries({ date: dateType, time: timeType, 'date-time': datetimeType }).map(([name, rules]) => {
    const read = rules.reader({}, 'json');
    return [name, (text: string) => !(read(text) instanceof Rejection)] as const;
  }),
]);

/** Throws if the schema is not valid. The check gives the reason that a value fails, if it does. */
export function compileJsonSchema({ $schema, ...schema }: JsonObject): (value: Json) => string | undefined {
  const dialect = typeof $schema === 'string' ? $schema : '';
  const Validator = dialect.includes('2020-12') ? Ajv2020 : dialect.includes('2019-09') ? Ajv2019 : Ajv;
  const ajv = new Validator({
    strict: false,
    logger: false,
    inlineRefs: false,
    ownProperties: true,
    formats: FORMATS,
    code: { regExp: linearRegExp },
  });
  let steps = 0;
  ajv.addKeyword({
    keyword: STEP,
    before: '$ref',
    validate() {
      if (++steps > MOST_REFERENCES_FOLLOWED) throw new RangeError('too many references');
      return true;
    },
  });
  // Ajv's own compares every pair of items.
  ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    error: { message: 'must NOT have duplicate items' },
    errors: false,
    validate: (unique: boolean, items: Json[]) => !unique || new Set(items.map(canonicalJson)).size === items.length,
  });
  const validate = ajv.compile(withSteps(withDoubles({ ...schema, $async: false })) as JsonObject);
  return (value) => {
    steps = 0;
    try {
      return validate(withDoubles(value)) ? undefined : ajv.errorsText(validate.errors, { dataVar: 'value' });
    } catch (error) {
      if (error instanceof RangeError) return 'it takes too many steps to check';
      throw error;
    }
  };
}

function withDoubles(value: Json): Json {
  return value instanceof ExactNumber ? Number(value.digits) : mapMembers(value, withDoubles);
}

function withSteps(schema: Json, key?: string): Json {
  if (key === 'const' || (key === 'enum' && Array.isArray(schema))) return schema;
  const copy = mapMembers(schema, withSteps);
  if (!isJsonObject(copy)) return copy;
  const refers = [copy.$ref, copy.$dynamicRef, copy.$recursiveRef].some((target) => typeof target === 'string');
  return refers ? { ...copy, [STEP]: true } : copy;
}

function mapMembers(value: Json, map: (member: Json, key?: string) => Json): Json {
  if (Array.isArray(value)) return value.map((member) => map(member));
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, map(member, key)]));
}
