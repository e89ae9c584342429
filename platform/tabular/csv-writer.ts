import { stringify } from 'csv-stringify/sync';
import { getOwn, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { textOption } from '../../contracts/schema/field-types/field-type.js';
import type { Field } from '../../contracts/schema/table-schema.js';

export type CsvColumn = Pick<Field, 'name' | 'type' | 'options'>;

export interface CsvStyle {
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. */
  escapeFormulas: boolean;
  missing: string;
}

const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;

export function csvHeader(columns: readonly CsvColumn[], style: CsvStyle): string {
  return lines([columns.map(({ name }) => plainText(name, style))]);
}

/** Rows are as the API gives them. */
export function csvRows(columns: readonly CsvColumn[], rows: readonly JsonObject[], style: CsvStyle): string {
  return lines(rows.map((row) => columns.map((column) => cellText(column, getOwn(row, column.name) ?? null, style))));
}

export function cellText({ type, options }: CsvColumn, value: Json, style: CsvStyle): string {
  if (value === null) return style.missing;
  if (typeof value === 'string') return type === 'duration' ? value : plainText(value, style);
  if (!Array.isArray(value) || (type !== 'list' && type !== 'geopoint')) return stringifyJson(value);
  const items = value.map((item) => (typeof item === 'string' ? item : stringifyJson(item)));
  return type === 'list' ? plainText(items.join(textOption(options, 'delimiter') ?? ','), style) : items.join(',');
}

function plainText(text: string, { escapeFormulas }: CsvStyle): string {
  return escapeFormulas && FORMULA.test(text) ? `'${text}` : text;
}

// Some spreadsheets split at semicolons and tabs too, and would run what follows one.
function lines(rows: string[][]): string {
  return stringify(rows, { record_delimiter: '\r\n', quoted_match: /[\r\n;\t]|^ / });
}
