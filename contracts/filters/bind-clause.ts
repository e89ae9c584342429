// Gives a clause its meaning for one target: checks the operator against its type, and casts the values.
import { invalid, type Refusal } from '../errors.js';
import type { Json } from '../json/json.js';
import { toNumeric } from '../json/numbers.js';
import { whyUnstorable } from '../json/storable.js';
import { castElement, castOperand, type Cast } from '../records/cast-value.js';
import { itemOf } from '../schema/field-types/structured.js';
import { valueClassOf, type Field, type FieldType } from '../schema/table-schema.js';
import type { Clause } from './clauses.js';
import { allOf, anyOf, not, type ArrayTest, type Comparison, type Filter, type TextTest } from './filter.js';
import type { Target } from './targets.js';
import { classOfValue } from './values.js';

const LONGEST_PATTERN = 1000;
const TEXT_TYPES: readonly FieldType[] = ['string', 'yearmonth', 'duration'];
const JSON_NUMBER = /^-?(?:0|[1-9]\d{0,40})(?:\.\d{1,40})?(?:[eE][+-]?\d{1,3})?$/;

export function bindClause(clause: Clause, target: Target): Filter {
  const test = new Binding(clause, target).test();
  return clause.operator.negated ? not(test) : test;
}

/** `name` is what to blame if the value does not fit. */
export function operandValue(field: Field, value: Json, name: string): Json {
  return accepted(castOperand(field, value), name);
}

export function readFlag(text: string): boolean | undefined {
  return /^(?:true|1)$/i.test(text) ? true : /^(?:false|0)$/i.test(text) ? false : undefined;
}

function accepted(cast: Cast, name: string): Json {
  if ('problem' in cast) throw refusal(name, cast.problem);
  return cast.value;
}

function refusal(field: string, message: string): Refusal {
  return invalid([{ field, message }], 'Invalid filter');
}

class Binding {
  /** Undefined where a value may be of any JSON type. */
  private readonly field: Field | undefined;

  constructor(
    private readonly clause: Clause,
    private readonly target: Target,
  ) {
    this.field = target.field?.type === 'any' ? undefined : target.field;
  }

  test(): Filter {
    const { operator, value, untyped } = this.clause;
    switch (operator.test) {
      case 'compare':
        return operator.comparison === 'eq'
          ? this.among([value], untyped)
          : this.ordered(operator.comparison, value, untyped);
      case 'in':
        return this.among(...this.members());
      case 'inAnyCase':
        return anyOf(this.members()[0].map((member) => this.text('equals', member, true)));
      case 'between': {
        const [[low = null, high = null, ...more], asText] = this.members();
        if (low === null || high === null || more.length > 0) throw this.refuse('takes two values, low and high');
        return allOf([this.ordered('gte', low, asText), this.ordered('lte', high, asText)]);
      }
      case 'null':
        return this.flag() ? this.isNull() : not(this.isNull());
      case 'text':
        return this.text(operator.how, value, operator.ignoreCase);
      case 'array':
        return this.array(operator.how, ...this.members());
      case 'element':
        return this.array('overlaps', [value], untyped);
      case 'search':
        throw this.refuse('cannot be used here');
    }
  }

  private isNull(): Filter {
    return { kind: 'isNull', operand: this.target.operand };
  }

  private among(members: readonly Json[], asText: boolean): Filter {
    const { operand } = this.target;
    const values = members.filter((member) => member !== null).flatMap((member) => this.readings(member, asText));
    const tests: Filter[] =
      members.length === 1
        ? values.map((value) => ({ kind: 'compare', operand, comparison: 'eq', value }))
        : [{ kind: 'in', operand, values }];
    return anyOf([...(values.length > 0 ? tests : []), ...(members.includes(null) ? [this.isNull()] : [])]);
  }

  private ordered(comparison: Comparison, input: Json, asText: boolean): Filter {
    if (this.field && valueClassOf(this.field.type) === 'json') throw this.unfit();
    if (classOfValue(input) === 'json') throw this.refuse('takes a number, a text or a boolean');
    const { operand } = this.target;
    return anyOf(this.readings(input, asText).map((value) => ({ kind: 'compare', operand, comparison, value })));
  }

  private text(test: TextTest, text: Json, ignoreCase: boolean): Filter {
    if (this.field && !TEXT_TYPES.includes(this.field.type)) throw this.unfit();
    if (typeof text !== 'string') throw this.refuse('takes text');
    if (text.length > LONGEST_PATTERN) throw this.refuse(`takes at most ${LONGEST_PATTERN} characters`);
    this.checkStorable(text);
    return { kind: 'text', operand: this.target.operand, test, text, ignoreCase };
  }

  private array(test: ArrayTest, members: readonly Json[], asText: boolean): Filter {
    const { field, clause } = this;
    if (field && field.type !== 'array' && field.type !== 'list') throw this.unfit();
    if (members.includes(null)) throw this.refuse('takes no null');
    const isTyped = field && itemOf(field.type, field.options).type !== 'any';
    const readings = members.map((member) =>
      isTyped ? [accepted(castElement(field, member), clause.name)] : this.jsonReadings(member, asText),
    );
    const { operand } = this.target;
    if (test !== 'containsAll') return { kind: 'array', operand, test, values: readings.flat() };
    const ambiguous = readings.filter((values) => values.length > 1);
    return allOf([
      { kind: 'array', operand, test, values: readings.filter((values) => values.length === 1).flat() },
      ...ambiguous.map((values): Filter => ({ kind: 'array', operand, test: 'overlaps', values })),
    ]);
  }

  /** A list's values, and whether they were cut from text. */
  private members(): [members: Json[], asText: boolean] {
    const { value } = this.clause;
    if (typeof value === 'string') return [value === '' ? [] : value.split(','), true];
    if (value === null) throw this.refuse('takes a list');
    return [Array.isArray(value) ? value : [value], false];
  }

  private flag(): boolean {
    const { value } = this.clause;
    const flag = typeof value === 'string' ? readFlag(value) : value;
    if (typeof flag !== 'boolean') throw this.refuse('takes true or false');
    return flag;
  }

  private readings(input: Json, asText: boolean): Json[] {
    return this.field ? [operandValue(this.field, input, this.clause.name)] : this.jsonReadings(input, asText);
  }

  /** Text stands for itself and for the number or boolean that it spells, so the stored value's type decides. */
  private jsonReadings(input: Json, asText: boolean): Json[] {
    this.checkStorable(input);
    if (!asText || typeof input !== 'string') return [input];
    if (/^(?:true|false)$/i.test(input)) return [input, input.toLowerCase() === 'true'];
    const number = JSON_NUMBER.test(input) ? toNumeric(input) : undefined;
    return number === undefined || whyUnstorable(number) ? [input] : [input, number];
  }

  private checkStorable(value: Json): void {
    const reason = whyUnstorable(value);
    if (reason) throw refusal(this.clause.name, reason);
  }

  private unfit(): Refusal {
    return this.refuse(`does not apply to the type ${this.field?.type ?? 'any'}`);
  }

  private refuse(reason: string): Refusal {
    return refusal(this.clause.name, `'${this.clause.operator.name}' ${reason}`);
  }
}
