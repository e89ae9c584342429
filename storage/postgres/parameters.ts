import { escapeLiteral } from 'pg';
import type { Parameter } from '../../platform/postgres/pipeline.js';

/** Gives the SQL that stands for a value. It has no type until it is cast. */
export interface Binder {
  add(value: Parameter): string;
}

export class Parameters implements Binder {
  readonly values: Parameter[] = [];

  add(value: Parameter): string {
    return `$${this.values.push(value)}`;
  }
}

/** For statements that take no parameters, such as `CREATE INDEX`. */
export const LITERALS: Binder = { add: (value) => (value === null ? 'NULL' : escapeLiteral(String(value))) };

/** The text of a PostgreSQL array, to be bound as one parameter. */
export function arrayText(elements: readonly Parameter[]): string {
  return `{${elements.map((element) => (typeof element === 'string' ? quoted(element) : (element ?? 'NULL'))).join(',')}}`;
}

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
