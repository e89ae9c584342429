import { readAsOf } from '../../contracts/undo/as-of.js';
import type { Reader } from '../query.js';
import type { ReadParameters } from './parameters.js';
import type { Moment } from './table-view.js';

export async function momentOf(reader: Reader, parameters: ReadParameters): Promise<Moment> {
  const text = parameters.text('as_of');
  const asOf = text === undefined ? undefined : await positionAt(reader, text);
  return { asOf, includeDeleted: parameters.flag('include_deleted') };
}

/** A position as it is, or that of the last commit at or before a time. Before the first commit it is 0. */
export async function positionAt(reader: Reader, asOf: string): Promise<number> {
  const moment = readAsOf(asOf, reader.position);
  if (typeof moment === 'number') return moment;
  const [found] = await reader.database.run({
    text: `SELECT position FROM ${reader.layout.audit} WHERE time <= $1::timestamptz ORDER BY time DESC, position DESC LIMIT 1`,
    values: [moment],
    prepare: true,
  });
  return Math.min(Number(found?.[0] ?? 0), reader.position);
}
