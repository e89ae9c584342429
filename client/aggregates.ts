import type { Comparison } from './conditions.js';
import { textOf, type Json, type Numeric } from './json.js';
import { Paged, sortKey } from './pages.js';
import type { Path, TableTypes, ValueAt } from './tables.js';

export interface Measure<Result> {
  readonly expression: string;
  /** Only carries the type. */
  readonly result?: Result;
}

export type Measured<Chosen> = { [Name in keyof Chosen]: Chosen[Name] extends Measure<infer Result> ? Result : never };

export type TimeUnit = 'year' | 'quarter' | 'month' | 'week' | 'day' | 'hour' | 'minute' | 'second';

export function quoted(name: string): string {
  return /^[\w.]+$/.test(name) ? name : `"${name}"`;
}

function measure<Result>(name: string, field: string): Measure<Result> {
  return { expression: `${name}(${quoted(field)})` };
}

/** Makes the measures that `aggregate` takes. */
export class Measures<Tables extends TableTypes<Tables>, Table extends keyof Tables> {
  /** Rows, or the values of a field that are not null. */
  readonly count = <Name extends string>(field?: Path<Tables, Table, Name>): Measure<number> =>
    field === undefined ? { expression: 'count(*)' } : measure('count', field);

  readonly countDistinct = <Name extends string>(field: Path<Tables, Table, Name>): Measure<number> => ({
    expression: `count(distinct ${quoted(field)})`,
  });

  readonly sum = this.giving<Numeric | null>('sum');
  readonly avg = this.giving<Numeric | null>('avg');
  readonly variance = this.giving<Numeric | null>('variance');
  readonly stddev = this.giving<Numeric | null>('stddev');
  readonly stringAgg = this.giving<string | null>('string_agg');
  readonly arrayAgg = this.giving<Json[] | null>('array_agg');

  readonly min = <Name extends string>(
    field: Path<Tables, Table, Name>,
  ): Measure<ValueAt<Tables, Table, Name> | null> => measure('min', field);

  readonly max = <Name extends string>(
    field: Path<Tables, Table, Name>,
  ): Measure<ValueAt<Tables, Table, Name> | null> => measure('max', field);

  private giving<Result>(name: string): <Name extends string>(field: Path<Tables, Table, Name>) => Measure<Result> {
    return (field) => measure(name, field);
  }
}

export class GroupQuery<Tables extends TableTypes<Tables>, Table extends keyof Tables, Group> extends Paged<Group> {
  groupBy<Name extends string>(
    field: Path<Tables, Table, Name>,
  ): GroupQuery<Tables, Table, Group & Record<Name, ValueAt<Tables, Table, Name>>> {
    return this.grouping(quoted(field));
  }

  /** Groups by the start of each unit of time, which the results hold under the unit's name. */
  groupByTime<Unit extends TimeUnit, Name extends string>(
    unit: Unit,
    field: Path<Tables, Table, Name>,
    timeZone?: string,
  ): GroupQuery<Tables, Table, Group & Record<Unit, string | null>> {
    return this.grouping(`date_trunc('${unit}', ${quoted(field)}${timeZone ? ` AT TIME ZONE '${timeZone}'` : ''})`);
  }

  having(name: keyof Group & string, operator: Comparison, value: Numeric | bigint | string): this {
    return this.with({ having: { ...(this.parameters.having as object), [`${name}__${operator}`]: textOf(value) } });
  }

  sort(name: keyof Group & string, direction: 'asc' | 'desc' = 'asc'): this {
    return this.adding('ordering', [sortKey(name, direction)]);
  }

  private grouping<Wider>(key: string): GroupQuery<Tables, Table, Wider> {
    return new GroupQuery(this.app, this.table, this.adding('group_by', [key]).parameters);
  }
}
