import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { isNumeric } from '../../contracts/json/numbers.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { rulesOf } from '../../contracts/schema/field-types/rules.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';
import { respellMoment, respellTime, type DateOrder } from './date-spelling.js';
import { quote, type FileProblem } from './file-problems.js';
import { PLAIN_INTEGER, respellNumber, type DecimalChar } from './number-spelling.js';
import type { Circumstances, Place } from './spelling.js';

interface Candidate {
  type: FieldType;
  fits: (text: string) => boolean;
  /** Some cell must pass this too. */
  proves?: (text: string) => boolean;
}

interface Tally extends Candidate {
  hits: number;
  misses: number;
  proven: boolean;
  firstMiss?: Place & { text: string };
}

// Codes, not quantities: `0171`, `+4930123`, `12E3`, `030 123 456`, and more digits than an integer holds.
const CODE = /^(?:[-−]?0\d|\+\d+$|\d+e\d+$|[\d ]+ \d+$|-?\d{19,}$|\(\d+\)$|\d+-$)/i;
/** A type that has missed this often, and more often than not, is no longer tried. */
const PATIENCE = 20;

const accepts = (type: FieldType): ((text: string | undefined) => boolean) => {
  const read = rulesOf(type).reader({}, 'cell');
  return (text) => text !== undefined && !(read(text) instanceof Rejection);
};
const [isNumber, isInteger, isDate, isDatetime, isTime] = [
  accepts('number'),
  accepts('integer'),
  accepts('date'),
  accepts('datetime'),
  accepts('time'),
];

const numberWith = (decimalChar: DecimalChar) => (text: string) =>
  !CODE.test(text) && isNumber(respellNumber(text, decimalChar));

const momentsWith = (order: DateOrder): Candidate[] => {
  const spell = (text: string): string | undefined => {
    const moment = respellMoment(text, order);
    return moment?.time === undefined ? moment?.date : `${moment.date}T${moment.time}`;
  };
  return [
    { type: 'date', fits: (text) => isDate(spell(text)) },
    { type: 'datetime', fits: (text) => isDatetime(spell(text)) },
  ];
};

function candidatesFor({ options, delimiter }: Circumstances): Candidate[] {
  const orders: DateOrder[] = options.date_order ? [options.date_order] : ['dmy', 'mdy'];
  // `12:30` may as well be minutes and seconds, or a score.
  const time: Candidate = {
    type: 'time',
    fits: (text) => isTime(respellTime(text)),
    proves: (text) => /:.*:|m$/i.test(text),
  };
  const temporal = [...orders.flatMap(momentsWith), time];
  if (delimiter === undefined) return temporal;
  const given = options.decimal_char;
  const point: Candidate[] = given === ',' ? [] : [{ type: 'number', fits: numberWith('.') }];
  // Between commas `1,2` may well be a list, and `10.100.200.250` is no number unless a decimal comma shows it.
  const mayUseComma = given ? given === ',' : delimiter !== ',';
  const proves = (text: string): boolean => given === ',' || text.includes(',');
  return [
    { type: 'integer', fits: (text) => PLAIN_INTEGER.test(text) && !CODE.test(text) && isInteger(text) },
    ...point,
    ...(mayUseComma ? [{ type: 'number', fits: numberWith(','), proves } as const] : []),
    // `NO` alone may be Norway.
    { type: 'boolean', fits: (text) => /^(true|false|yes|no)$/i.test(text), proves: (text) => !/^no$/i.test(text) },
    ...temporal,
  ];
}

/** Finds the narrowest type that holds every cell of a column without changing what it says. */
export class ColumnProfile {
  filled = 0;
  private texts = 0;
  private tallies: Tally[];
  private readonly nativeTypes = new Set<FieldType>();

  constructor(circumstances: Circumstances) {
    this.tallies = candidatesFor(circumstances).map((candidate) => ({
      ...candidate,
      hits: 0,
      misses: 0,
      proven: false,
    }));
  }

  add(cell: Json, { file, line }: Place): void {
    this.filled++;
    if (typeof cell !== 'string') {
      this.nativeTypes.add(nativeType(cell));
      return;
    }
    this.texts++;
    const text = cell.trim();
    let fitting: FieldType | undefined;
    for (const tally of this.tallies) {
      // An integer is a number, and an ISO date is the same date or datetime in either order.
      const implied = (fitting === 'integer' && tally.type === 'number') || (fitting === 'date' && text[4] === '-');
      if ((implied && tally.type !== 'time') || tally.fits(text)) {
        fitting ??= tally.type;
        tally.hits++;
        tally.proven ||= tally.proves?.(text) ?? true;
        continue;
      }
      tally.firstMiss ??= { file, line, text };
      if (++tally.misses > PATIENCE && tally.misses > tally.hits)
        this.tallies = this.tallies.filter((other) => other !== tally);
    }
  }

  conclude(): { type: FieldType; warning?: Omit<FileProblem, 'column'> } {
    const types = new Set(this.nativeTypes);
    if (types.has('number')) types.delete('integer');
    const proven = this.tallies.filter((tally) => tally.proven);
    if (this.texts > 0) types.add(proven.find(({ misses }) => misses === 0)?.type ?? 'string');
    const [type = 'string', another] = types;
    if (another) return { type: 'any' };
    const [nearest] = proven.filter(({ hits, misses }) => hits >= misses).sort((left, right) => right.hits - left.hits);
    if (type !== 'string' || !nearest?.firstMiss) return { type };
    const { text, ...place } = nearest.firstMiss;
    const message = `is kept as text, since ${quote(text)} is not of the type ${nearest.type} like other cells`;
    return {
      type,
      warning: {
        ...place,
        message: CODE.test(text) ? message : `${message}. If it means "no value", list it in missing_values`,
      },
    };
  }
}

function nativeType(value: Json): FieldType {
  if (isNumeric(value)) return isInteger(String(value)) ? 'integer' : 'number';
  return isJsonObject(value) ? 'object' : Array.isArray(value) ? 'array' : 'boolean';
}
