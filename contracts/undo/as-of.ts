import { badRequest } from '../errors.js';
import { castOperand } from '../records/cast-value.js';
import type { Field } from '../schema/table-schema.js';

const AS_OF: Field = { id: '', name: 'as_of', type: 'datetime', options: {} };

/** A position, or an instant in stored form. */
export function readAsOf(text: string, latest: number): number | string {
  if (/^\d+$/.test(text)) {
    if (Number(text) <= latest) return Number(text);
    throw badRequest(`'as_of' is in the future: the latest position is ${latest}`);
  }
  const time = castOperand(AS_OF, text);
  if ('problem' in time) throw badRequest(`'as_of' must be a position, or a time such as 2024-01-31T08:30:00Z`);
  return time.value as string;
}
