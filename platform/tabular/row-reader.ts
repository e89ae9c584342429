import { keepsUndeclaredFields, type Table } from '../../contracts/catalog/entries.js';
import type { Problem } from '../../contracts/errors.js';
import { setOwn, stringifyJson, type Json, type JsonObject } from '../../contracts/json/json.js';
import { castRow } from '../../contracts/records/cast-row.js';
import type { Values } from '../../contracts/records/row.js';
import { Rejection } from '../../contracts/schema/field-types/field-type.js';
import { fieldNamed, type TableSchema } from '../../contracts/schema/table-schema.js';
import { cellReader, type CellReader } from './cell-reader.js';
import { foldedName, looseName, matchColumns } from './column-matching.js';
import { isBlank } from './csv-records.js';
import { quote, unreadable, type FileProblem } from './file-problems.js';
import type { ReadOptions } from './read-options.js';
import { ColumnSpelling, type Circumstances } from './spelling.js';
import type { FileRow, TableFile } from './table-file.js';

interface Column extends CellReader {
  /** The field that it fills. Absent if it is left out. */
  field?: string;
}

/** The names that a file's columns are expected to have, in order. */
export function expectedNames(table: Table, described: TableSchema | undefined): string[] {
  return (described ?? table.schema).fields.filter((field) => !field.implicit).map(({ name }) => name);
}

/** Turns a file's rows into a table's values. `described` is the schema that came with the file, if one did. */
export class RowReader {
  readonly warnings: FileProblem[];
  private readonly columns: Column[] = [];
  private readonly circumstances: Circumstances;
  private readonly looseNames: ReadonlySet<string>;

  constructor(
    private readonly table: Table,
    private readonly file: TableFile,
    private readonly options: ReadOptions,
    private readonly described?: TableSchema,
  ) {
    this.circumstances = { options, delimiter: file.csv?.delimiter, described: described !== undefined };
    this.looseNames = new Set(this.allNames().map(looseName));
    this.warnings = [...file.warnings];
    if (file.csv) this.bindColumns(file.csv.headerLine);
  }

  read(row: FileRow): { values: Values; problems: FileProblem[] } {
    const { file, line, cells, fault } = row;
    if (fault) return { values: {}, problems: [{ file, line, message: fault }] };
    const input: JsonObject = {};
    const problems: Problem[] = [];
    for (let index = 0; index < cells.length && index < this.file.columns.length; index++) {
      const cell = cells[index];
      if (cell === undefined) continue;
      const column = this.columns[index] ?? this.bindKey(index, line);
      const value = column.read(cell, row);
      if (value instanceof Rejection) problems.push({ field: column.field, message: value.message });
      else if (column.field !== undefined) setOwn(input, column.field, value);
    }
    const cast = castRow(this.table, input);
    problems.push(...cast.problems);
    return { values: cast.values, problems: problems.map((problem) => this.locate(problem, row)) };
  }

  /** Names the column as the file does, and quotes the cell. */
  private locate({ field, message }: Problem, { file, line, cells }: FileRow): FileProblem {
    const index =
      field === undefined ? -1 : this.columns.findIndex((column, at) => at in cells && column.field === field);
    const cell = cells[index] ?? '';
    const shown = isBlank(cell) ? '' : `${quote(typeof cell === 'string' ? cell : stringifyJson(cell))} `;
    return { file, line, column: this.file.columns[index]?.trim() ?? field, message: shown + message };
  }

  /** Call it when every row has been read. */
  settleSpellings(): ReturnType<typeof ColumnSpelling.settle> {
    return ColumnSpelling.settle(this.columns.flatMap(({ spelling }) => spelling ?? []));
  }

  private bindColumns(line: number | undefined): void {
    const { columns, name: file } = this.file;
    const names = expectedNames(this.table, this.described);
    const linesUp = this.described !== undefined && columns.length === names.length;
    const match = matchColumns(columns, linesUp ? names : this.allNames(), linesUp);
    this.warnings.push(...match.warnings.map((warning) => ({ file, ...warning })));
    const isKnown = (column: string): boolean => this.looseNames.has(looseName(column));
    if (!columns.some(isKnown) && (columns.length > 1 || !linesUp)) {
      const message = `no column is named like a field of the table (${names.slice(0, 10).map(quote).join(', ')}). If the file has no header, set header=false`;
      throw unreadable({ file, line, message });
    }
    const seen = new Set<string>();
    for (const [index, column] of columns.entries()) {
      const field = match.fields[index];
      const name = foldedName(field ?? column);
      if (field === undefined && name !== '' && (seen.has(name) || isKnown(column))) {
        throw unreadable({ file, line, column, message: 'appears twice, or is like more than one field' });
      }
      seen.add(name);
      this.columns[index] = this.bind(index, field, line);
    }
  }

  /** The keys of JSON rows come to light one by one. Where undeclared ones are kept, only an exact name is a field's. */
  private bindKey(index: number, line: number): Column {
    const key = this.file.columns[index] ?? '';
    const isAlike = !keepsUndeclaredFields(this.table) && this.looseNames.has(looseName(key));
    const field =
      fieldNamed(this.table.schema, key)?.name ??
      (isAlike ? matchColumns([key], this.allNames(), false).fields[0] : undefined);
    const rival = field === undefined ? -1 : this.columns.findIndex((column?: Column) => column?.field === field);
    if (rival >= 0) {
      const message = `fills the same field as the key ${quote(this.file.columns[rival] ?? '')}`;
      throw unreadable({ file: this.file.name, line, column: key, message });
    }
    return (this.columns[index] = this.bind(index, field, line));
  }

  private bind(index: number, name: string | undefined, line: number | undefined): Column {
    const { table, described, circumstances } = this;
    const column = this.file.columns[index]?.trim() ?? '';
    const field = name === undefined ? undefined : fieldNamed(table.schema, name);
    const own = name === undefined || !described ? undefined : fieldNamed(described, name);
    const missingValues = (described ?? table.schema).options.missingValues;
    if (field) {
      const options = own?.type === field.type ? own.options : field.options;
      return { field: field.name, ...cellReader(column, { type: field.type, options, missingValues }, circumstances) };
    }
    const place = { file: this.file.name, line, column };
    if (this.options.ignore_unknown) {
      if (column) this.warnings.push({ ...place, message: 'is not a field of the table, and is left out' });
      return { read: () => null };
    }
    if (column === '' && this.file.csv) {
      const stray = new Rejection(
        `cell ${index + 1} has a value but its column has no name. To leave it out, set ignore_unknown=true`,
      );
      return { read: (cell: Json) => (isBlank(cell) ? null : stray) };
    }
    if (!keepsUndeclaredFields(table)) {
      throw unreadable({ ...place, message: 'is not a field of the table. To leave it out, set ignore_unknown=true' });
    }
    if (!this.file.csv) return { field: this.file.columns[index], read: (cell) => cell };
    this.warnings.push({ ...place, message: 'is not a field of the table, and is kept as undeclared text' });
    return { field: column, ...cellReader(column, { type: 'string', options: {}, missingValues }, circumstances) };
  }

  private allNames(): string[] {
    return this.table.schema.fields.map(({ name }) => name);
  }
}
