import { setOwn, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { isNumeric, toDecimal, toNumeric } from '../../contracts/json/numbers.js';
import { MAX_DIGITS } from '../../contracts/json/storable.js';
import { presentValue } from '../../contracts/records/present-row.js';
import type { Values } from '../../contracts/records/row.js';
import type { Reader } from '../query.js';
import { populate } from '../relations/populate.js';
import type { Output } from './outputs.js';
import type { GroupShape } from './plan-groups.js';

/** Results that need not end are rounded, to the same digits on every provider. */
const SHOWN_DIGITS: Partial<Record<string, number>> = { avg: MAX_DIGITS, variance: 15, stddev: 15 };

export async function presentGroups(
  reader: Reader,
  shape: GroupShape,
  groups: readonly Values[],
): Promise<JsonObject[]> {
  const parents = groups.map((group) => {
    const object: JsonObject = {};
    for (const output of shape.outputs)
      setOwn(object, output.field.name, presentOutput(output, group[output.field.id]));
    const values: Values = {};
    for (const [field, output] of shape.grouped) if (group[output] !== undefined) values[field] = group[output];
    return { values, object };
  });
  await populate(reader, shape.branches, parents);
  return parents.map(({ object }) => object);
}

function presentOutput({ field, aggregate, element }: Output, value: Json | undefined): Json {
  if (value === undefined) return null;
  const digits = aggregate && SHOWN_DIGITS[aggregate.name];
  if (digits && isNumeric(value)) return toNumeric(toDecimal(value).toSignificantDigits(digits).toFixed());
  if (!aggregate?.name.endsWith('_agg') || !Array.isArray(value)) return presentValue(field, value);
  const members = element ? value.map((member) => (member === null ? null : presentValue(element, member))) : value;
  if (aggregate.name !== 'string_agg') return members;
  const texts = members
    .filter((member) => member !== null)
    .map((one) => (typeof one === 'string' ? one : stringifyJson(one)));
  return texts.length > 0 ? texts.join(', ') : null;
}
