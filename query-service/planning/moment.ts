import { badRequest } from '../../contracts/errors.js';
import { castOperand } from '../../contracts/records/cast-value.js';
import type { Field } from '../../contracts/schema/table-schema.js';
import type { Reader } from '../query.js';
import type { ReadParameters } from './parameters.js';
import type { Moment } from './table-view.js';

const AS_OF: Field = { id: '', name: 'as_of', type: 'datetime', options: {} };

export async function momentOf(reader: Reader, parameters: ReadParameters): Promise<Moment> {
  const text = parameters.text('as_of');
  const asOf = text === undefined ? undefined : await positionAt(reader, text);
  return { asOf, includeDeleted: parameters.flag('include_deleted') };
}

/** A position as it is, or that of the last commit at or before a time. Before the first commit it is 0. */
export async function positionAt(reader: Reader, asOf: string): Promise<number> {
  if (/^\d+$/.test(asOf)) {
    if (Number(asOf) <= reader.position) return Number(asOf);
    throw badRequest(`'as_of' is in the future: the latest position is ${reader.position}`);
  }
  const time = castOperand(AS_OF, asOf);
  if ('problem' in time) throw badRequest(`'as_of' must be a position, or a time such as 2024-01-31T08:30:00Z`);
  const [found] = await reader.database.run({
    text: `SELECT position FROM ${reader.layout.audit} WHERE time <= $1::timestamptz ORDER BY time DESC, position DESC LIMIT 1`,
    values: [time.value as string],
    prepare: true,
  });
  return Math.min(Number(found?.[0] ?? 0), reader.position);
}
