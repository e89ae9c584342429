import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';
import type { Limits } from '../../contracts/limits.js';
import { findLayout, isContent, type CsvLayout } from './csv-layout.js';
import { csvRecords, isBlank } from './csv-records.js';
import { decode, type FileSource } from './decode.js';
import { quote, tooManyColumns, unreadable, type FileProblem } from './file-problems.js';
import { jsonRecords } from './json-records.js';
import type { ReadOptions } from './read-options.js';

export interface FileRow {
  file: string | undefined;
  line: number;
  /** By column. A JSON row has none for a key that it lacks. */
  cells: (Json | undefined)[];
  /** Why the cells cannot be trusted to stand under their columns. */
  fault?: string;
}

/** Rows under named columns, whatever the format. */
export interface TableFile {
  name: string | undefined;
  /** In JSON, the list grows as rows are read. A column may have no name. */
  columns: string[];
  /** Absent for JSON. */
  csv?: { delimiter: string | undefined; headerLine: number | undefined };
  warnings: FileProblem[];
  /** Each call reads from the start. */
  rows(): AsyncGenerator<FileRow[]>;
}

export interface TableFileRequest {
  /** The parts of one table, in order. Only the first needs a header. */
  sources: readonly [FileSource, ...FileSource[]];
  options: ReadOptions;
  /** They help to find the header, and name the columns of a file that has none. */
  fieldNames: readonly string[];
  limits: Limits;
}

export async function openTableFile(request: TableFileRequest): Promise<TableFile> {
  const { sources, options, fieldNames, limits } = request;
  const isJson = options.format ? options.format.endsWith('json') : await looksLikeJson(sources[0], options);
  return isJson ? jsonFile(request) : csvFile(request, await findLayout(sources[0], options, fieldNames, limits));
}

async function looksLikeJson(source: FileSource, { encoding }: ReadOptions): Promise<boolean> {
  for await (const text of decode(source, encoding)) if (text.trim()) return /^\s*(\{\s*["}]|\[\s*[[{\]])/.test(text);
  return false;
}

function csvFile({ sources, fieldNames, limits }: TableFileRequest, layout: CsvLayout): TableFile {
  const { options, header, preamble, width } = layout;
  const name = sources[0].name;
  const columns = Array.from({ length: width }, (_cell, index) => {
    if (header.length === 0) return fieldNames.length > 0 ? (fieldNames[index] ?? '') : `field${index + 1}`;
    const parts = header.map(({ cells }) => cells[index] ?? '').filter((cell) => !isBlank(cell));
    return parts.join(options.header_join ?? ' ');
  });
  const needed = columns.findLastIndex((column) => column !== '') + 1;
  if (needed > 2 * limits.fields) throw tooManyColumns({ file: name }, limits);
  const lastHeaderRow = header.at(-1)?.row ?? 0;

  async function* rows(): AsyncGenerator<FileRow[]> {
    for (const source of sources) {
      const isHeader = (row: number, cells: string[]): boolean =>
        row <= lastHeaderRow &&
        (source === sources[0] || header.some((record) => record.cells.join('\0') === cells.join('\0')));
      for await (const records of csvRecords(source, options, limits)) {
        yield records
          .filter((record) => isContent(record, options) && !isHeader(record.row, record.cells))
          .map(({ line, cells }) => ({ file: source.name, line, cells, fault: widthFault(cells, needed, width) }));
      }
    }
  }
  const headerLine = header[0]?.line;
  const warnings = preamble.slice(0, 1).map(({ line, cells }) => ({
    file: name,
    line,
    message: `the header is taken from line ${headerLine}, and what stands above it (${quote(cells.join(' ').trim())}) is skipped. If that is wrong, set header_rows`,
  }));
  return { name, columns, csv: { delimiter: options.delimiter, headerLine }, warnings, rows };
}

function widthFault(cells: readonly unknown[], needed: number, width: number): string | undefined {
  const fits = cells.length >= needed && (cells.length <= width || cells.slice(width).every(isBlank));
  return fits ? undefined : `the row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, not ${needed}`;
}

/** Rows are objects, or lists of cells under a first list of names. */
function jsonFile({ sources, options, fieldNames, limits }: TableFileRequest): TableFile {
  const columns: string[] = [];
  const indexes = new Map<string, number>();
  const cellsOf = (object: JsonObject): FileRow['cells'] => {
    const cells: FileRow['cells'] = [];
    for (const [key, value] of Object.entries(object)) {
      const index = indexes.get(key) ?? columns.push(key) - 1;
      indexes.set(key, index);
      cells[index] = value;
    }
    if (columns.length > 10 * limits.fields) throw tooManyColumns({ file: sources[0].name }, limits);
    return cells;
  };

  async function* rows(): AsyncGenerator<FileRow[]> {
    let names = options.header === false ? fieldNames : undefined;
    for (const source of sources) {
      const file = source.name;
      for await (const records of jsonRecords(source, options.encoding, limits)) {
        yield records.flatMap(({ line, value }): FileRow[] => {
          if (isJsonObject(value)) return [{ file, line, cells: cellsOf(value) }];
          const cells = value as Json[];
          if (!names) {
            names = namesIn(cells, { file, line });
            cellsOf(Object.fromEntries(names.map((name) => [name, null])));
            return [];
          }
          const row = Object.fromEntries(names.map((name, index) => [name, cells[index] ?? null]));
          return [{ file, line, cells: cellsOf(row), fault: widthFault(cells, names.length, names.length) }];
        });
      }
    }
  }
  return { name: sources[0].name, columns, warnings: [], rows };
}

function namesIn(cells: Json[], place: Omit<FileProblem, 'message'>): string[] {
  if (cells.every((cell) => typeof cell === 'string') && new Set(cells).size === cells.length) return cells;
  throw unreadable({ ...place, message: 'rows must be objects, or lists under a first list of distinct column names' });
}
