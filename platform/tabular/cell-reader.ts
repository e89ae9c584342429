import type { Json, JsonObject } from '../../contracts/json/json.js';
import { unlabelled } from '../../contracts/schema/constraints.js';
import type { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { rulesOf } from '../../contracts/schema/field-types/rules.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';
import { spellingKeysOf } from './lexical.js';
import { ColumnSpelling, type Circumstances, type Place } from './spelling.js';

export interface CellReader {
  /** Gives what a JSON request would carry for the cell. */
  read(cell: Json, place: Place): Json | Rejection;
  spelling?: ColumnSpelling;
}

export interface CellFormat {
  type: FieldType;
  /** A field's descriptor. */
  options: JsonObject;
  /** The schema's, if the field has none. */
  missingValues: Json | undefined;
}

const RESPELLED: readonly FieldType[] = ['number', 'integer', 'boolean', 'date', 'time', 'datetime'];

/** A spelling that the field declares is obeyed. Without one, the usual ones are understood. */
export function cellReader(column: string, format: CellFormat, circumstances: Circumstances): CellReader {
  const { type, options } = format;
  const isText = type === 'string' || type === 'any';
  const emptyIsMissing = !isText || circumstances.delimiter !== undefined || circumstances.described;
  const declared = options.missingValues ?? format.missingValues ?? (emptyIsMissing ? [''] : []);
  const missing = new Set([...(unlabelled(declared) as Json[]), ...(circumstances.options.missing_values ?? [])]);
  if (isText) return { read: (cell) => (missing.has(cell) ? null : cell) };

  const hasOwnSpelling = spellingKeysOf(type, options).length > 0 && options.format !== 'any';
  const spelling =
    RESPELLED.includes(type) && !hasOwnSpelling ? new ColumnSpelling(column, type, circumstances) : undefined;
  const rules = rulesOf(type);
  // A date in the standard form is read as well by the table's own field, and need not be read twice.
  const isStandardMoment = /date|time/.test(type) && spellingKeysOf(type, options).length === 0;
  const parse = isStandardMoment ? undefined : rules.reader(options, 'cell');
  return {
    spelling,
    read(cell, place) {
      if (typeof cell !== 'string') return cell;
      if (missing.has(cell) || missing.has(cell.trim())) return null;
      const text = spelling ? spelling.respell(cell, place) : cell;
      return parse ? parse(text) : text;
    },
  };
}
