import type { z } from 'zod';
import type { Problem } from '../errors.js';
import type { Field, FieldId, TableSchema } from './table-schema.js';

const ID_PREFIXES = { fields: 'f', keys: 'k', indexes: 'i' } as const;

/** What the steps of resolving one descriptor share. They note each problem and carry on, so that all are named. */
export class Resolution {
  readonly problems: Problem[] = [];
  readonly issued: TableSchema['issued'];
  readonly fieldsByName = new Map<string, Field>();
  /** Fields that were declared but are faulty. A mention of one is not a second problem. */
  readonly faultyNames = new Set<string>();
  /** Fields whose stored values are converted, so that whatever is built on them must be built again. */
  readonly converted = new Set<FieldId>();

  constructor(readonly previous: TableSchema | undefined) {
    this.issued = { fields: 0, keys: 0, indexes: 0, ...previous?.issued };
  }

  fault(message: string, field?: string): void {
    this.problems.push(field === undefined ? { message } : { field, message });
  }

  issue(sort: keyof TableSchema['issued']): string {
    return `${ID_PREFIXES[sort]}${++this.issued[sort]}`;
  }

  /** Undefined if the value does not have the shape. */
  parse<T>(shape: z.ZodType<T>, value: unknown, place: string, field?: string): T | undefined {
    const result = shape.safeParse(value);
    for (const { path, message } of result.error?.issues ?? []) {
      const where = [place, ...path.map(String)].filter(Boolean).join('.');
      this.fault(where ? `${where}: ${message}` : message, field);
    }
    return result.data;
  }

  /** Undefined unless each name is that of another field. */
  fieldsNamed(names: string | readonly string[], place: string): Field[] | undefined {
    const list = typeof names === 'string' ? [names] : names;
    for (const name of list) {
      if (!this.fieldsByName.has(name) && !this.faultyNames.has(name))
        this.fault(`${place}: there is no field '${name}'`);
    }
    const fields = [...new Set(list)].flatMap((name) => this.fieldsByName.get(name) ?? []);
    if (new Set(list).size < list.length) this.fault(`${place}: names a field twice`);
    return fields.length === list.length ? fields : undefined;
  }

  anyConverted(fields: readonly FieldId[]): boolean {
    return fields.some((id) => this.converted.has(id));
  }
}

export function idsOf(fields: readonly Field[]): FieldId[] {
  return fields.map((field) => field.id);
}

export function sameIds(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((id, index) => id === right[index]);
}

export function sameIdsInAnyOrder(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((id) => right.includes(id));
}
