import type { Json, JsonObject } from '../../json/json.js';

/** Why a value was not taken. Returned, not thrown, since a bad file can hold millions. */
export class Rejection {
  constructor(readonly message: string) {}
}

/**
 * Where a value comes from. Text may be in the field's own format or in the form that answers use. Where it could be
 * read both ways, a `cell` of a file is in the former and the `operand` of a filter in the latter.
 */
export type Source = 'json' | 'cell' | 'operand';

/** Turns a value that is not null into its stored form. */
export type Reader = (input: Json) => Json | Rejection;

/** What sets one field type apart. The optional members decide which constraints apply to it. */
export interface FieldTypeRules {
  /** Why this format, which is not `default`, cannot be used. Without it the type has no other formats. */
  whyNotFormat?: (format: string) => string | undefined;
  reader(options: JsonObject, source: Source): Reader;
  /** Of stored values, for `minimum` and `maximum`. */
  compare?: (left: Json, right: Json) => number;
  /** Of a stored value, for `minLength` and `maxLength`. */
  length?: (value: Json) => number;
  /** From stored form to the form that answers use, where they differ. */
  present?: (value: Json) => Json;
}

export function onlyFormats(...formats: string[]): (format: string) => string | undefined {
  return (format) => (formats.includes(format) ? undefined : `must be one of default, ${formats.join(', ')}`);
}

export function textOption(options: JsonObject, key: string): string | undefined {
  const value = options[key];
  return typeof value === 'string' ? value : undefined;
}
