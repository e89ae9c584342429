import type { Json, JsonInput } from './json.js';
import type { Input, Path, TableTypes, ValueAt } from './tables.js';

type OrNegated<Name extends string> = Name | `n${Name}`;
type TextTest = 'contains' | 'startswith' | 'endswith';

export type Comparison = 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte';
type TextOperator = OrNegated<TextTest | `i${TextTest}` | `${TextTest}s` | 'like' | 'ilike'> | 'search';
type ListOperator = OrNegated<'in' | 'ina'>;
type ArrayOperator = OrNegated<'acontains' | 'acontainedby' | 'aoverlap'>;

export type Operator =
  Comparison | TextOperator | ListOperator | ArrayOperator | OrNegated<'between' | 'null' | 'aelement'>;

type Scalar<Value> = Json extends Value ? JsonInput : Input<Value>;

export type Operand<Value, Test extends Operator> = Test extends Comparison
  ? Scalar<Value>
  : Test extends TextOperator
    ? string
    : Test extends ListOperator
      ? readonly Scalar<Value>[]
      : Test extends OrNegated<'between'>
        ? readonly [Scalar<Value>, Scalar<Value>]
        : Test extends OrNegated<'null'>
          ? boolean
          : Test extends ArrayOperator
            ? readonly JsonInput[]
            : JsonInput;

export type Condition =
  | { readonly field: string; readonly operator: Operator; readonly value: unknown }
  | { readonly operator: 'and' | 'or'; readonly value: readonly Condition[] }
  | { readonly not: Condition };

/** Makes the conditions that `where` takes. */
export class Conditions<Tables extends TableTypes<Tables>, Table extends keyof Tables> {
  readonly is = <Name extends string, Test extends Operator>(
    field: Path<Tables, Table, Name>,
    operator: Test,
    value: Operand<ValueAt<Tables, Table, Name>, Test>,
  ): Condition => {
    // JSON would drop it, and a filter that has lost its value must not match more than was meant.
    if ((value as unknown) === undefined) throw new TypeError(`The filter on '${field}' has no value`);
    return { field, operator, value };
  };

  readonly and = (...conditions: Condition[]): Condition => ({ operator: 'and', value: conditions });
  readonly or = (...conditions: Condition[]): Condition => ({ operator: 'or', value: conditions });
  readonly not = (condition: Condition): Condition => ({ not: condition });
}
