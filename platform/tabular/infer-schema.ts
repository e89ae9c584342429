import { stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { foldedName } from './column-matching.js';
import { ColumnProfile } from './column-profile.js';
import { isBlank } from './csv-records.js';
import { respellMoment } from './date-spelling.js';
import { unreadable, type FileProblem } from './file-problems.js';
import { KeyIndex } from './key-index.js';
import type { ReadOptions } from './read-options.js';
import type { TableFile } from './table-file.js';

export interface Inference {
  /** A Table Schema descriptor. */
  schema: JsonObject;
  warnings: FileProblem[];
}

/** Reads every row. A column named `id` becomes the primary key if it can be one. */
export async function inferSchema(file: TableFile, options: ReadOptions): Promise<Inference> {
  checkHeader(file, options);
  const circumstances = { options, delimiter: file.csv?.delimiter, described: false };
  const missing = new Set<Json>(options.missing_values);
  const profiles: ColumnProfile[] = [];
  const ids = new KeyIndex();
  let [rows, distinctIds, wholeIds, idColumn] = [0, 0, 0, -1];

  for await (const batch of file.rows()) {
    if (idColumn < 0) idColumn = file.columns.findIndex((column) => foldedName(column) === 'id');
    for (const row of batch) {
      if (row.fault) throw unreadable({ file: row.file, line: row.line, message: row.fault });
      rows++;
      row.cells.forEach((cell = null, index) => {
        if (cell === null || isBlank(cell) || missing.has(typeof cell === 'string' ? cell.trim() : cell)) return;
        (profiles[index] ??= new ColumnProfile(circumstances)).add(cell, row);
        if (index !== idColumn) return;
        const id = typeof cell === 'string' ? cell.trim() : stringifyJson(cell);
        if (ids.add(id, 0) === undefined) distinctIds++;
        if (/^\d{1,15}(\.0)?$/.test(id)) wholeIds++;
      });
    }
  }

  const warnings: FileProblem[] = [];
  const fields = file.columns.flatMap((column, index) => {
    const name = file.csv ? column.trim() : column;
    const { type, warning } = profiles[index]?.conclude() ?? { type: 'string' };
    if (warning && name) warnings.push({ ...warning, column: name });
    // Data frames write whole numbers as `12.0`.
    const isWhole = index === idColumn && type === 'number' && wholeIds === rows;
    return name ? [{ name, type: isWhole ? 'integer' : type, isKey: index === idColumn && distinctIds === rows }] : [];
  });
  if (fields.length === 0) throw unreadable({ file: file.name, message: 'the file has no columns to make a table of' });
  const key = fields.find(({ isKey, type }) => isKey && (type === 'integer' || type === 'string'));
  const schema = { fields: fields.map(({ name, type }) => ({ name, type })), ...(key && { primaryKey: [key.name] }) };
  return { schema, warnings };
}

/** A first row of numbers and dates is data. Years are common as names, and do not count. */
function checkHeader({ columns, csv, name }: TableFile, options: ReadOptions): void {
  if (!csv || options.header !== undefined || options.header_rows) return;
  const looksLikeData = (text: string): boolean =>
    (/^-?\d+(\.\d+)?$/.test(text) && !/^(19|20)\d\d$/.test(text)) || respellMoment(text, 'dmy') !== undefined;
  const named = columns.map((column) => column.trim()).filter(Boolean);
  if (looksLikeData(named[0] ?? '') || named.filter(looksLikeData).length >= named.length / 2) {
    const message = 'this looks like data, not a header. Say which it is, with header=true or header=false';
    throw unreadable({ file: name, line: csv.headerLine, message });
  }
}
